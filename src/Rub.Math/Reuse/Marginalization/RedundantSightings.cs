using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>
/// A pose leaves a dense marginal on all that it saw. Of one that saw too much for that, this finds the sightings that
/// can be discarded instead, since map poses have seen their landmarks about as well.
/// </summary>
/// <param name="isMapPose">Whether a pose stays for good.</param>
internal sealed class RedundantSightings(Belief belief, Predicate<Key> isMapPose)
{
    /// <summary>In scalar dimensions. A marginal takes memory by the square of this, and time by the cube.</summary>
    public const int MaxLandmarksInMarginal = 192;

    // Of the variance with which the map poses' sightings predict another, over that one's own.
    private const double MaxVarianceRatio = 4;

    /// <summary>
    /// As many as must go for the rest to fit a marginal, or all that can. The oldest landmarks keep theirs, so that
    /// the poses of one place leave marginals on the same ones.
    /// </summary>
    /// <param name="factors">Those of one pose.</param>
    public HashSet<LinearFactor> Among(IEnumerable<LinearFactor> factors)
    {
        LinearFactor[] sightings = [.. factors.Where(factor => factor.Source is LandmarkFactor)];
        var excess = DimensionOf(sightings) - MaxLandmarksInMarginal;
        if (excess <= 0)
            return [];
        var count = (int)double.Ceiling((double)excess / LandmarkOf(sightings[0]).Dimension);
        var redundant = sightings.GroupBy(LandmarkOf).OrderByDescending(group => group.Key.Index).Where(AreRedundant);
        return [.. redundant.Take(count).SelectMany(group => group)];
    }

    /// <summary>Of the landmarks that some factors name.</summary>
    public static int DimensionOf(IEnumerable<LinearFactor> sightings) =>
        sightings.Select(LandmarkOf).Distinct().Sum(landmark => landmark.Dimension);

    public static Key LandmarkOf(LinearFactor sighting) => sighting.Keys[1];

    /// <summary>A whitened row's derivative by the landmark.</summary>
    private static Point3 SlopeOf(LinearFactor sighting, int row)
    {
        var slope = sighting.Rows.AsSpan(row * sighting.Stride + sighting.Keys[0].Dimension);
        return new(slope[0], slope[1], LandmarkOf(sighting).Dimension == 3 ? slope[2] : 0);
    }

    private bool AreRedundant(IGrouping<Key, LinearFactor> sightings)
    {
        var information = InformationOn(sightings.Key);
        foreach (var sighting in sightings)
        {
            for (var row = 0; row < sighting.Count; row++)
            {
                var slope = SlopeOf(sighting, row);
                // Where the map poses do not determine the landmark, this is huge with either sign, or no number.
                var isPredicted = slope.Dot(information.SolveSymmetric(slope)) is >= 0 and <= MaxVarianceRatio;
                if (!isPredicted)
                    return false;
            }
        }
        return true;
    }

    /// <summary>What the map poses' sightings say of a landmark, given those poses.</summary>
    private Matrix3 InformationOn(Key landmark)
    {
        var information = Matrix3.Diagonal(0, 0, landmark.Dimension == 3 ? 0 : 1);
        foreach (var factor in belief.LinearFactorsOn(landmark))
        {
            if (factor.Source is not LandmarkFactor seen || !isMapPose(seen.Pose))
                continue;
            for (var row = 0; row < factor.Count; row++)
                information += Matrix3.Outer(SlopeOf(factor, row));
        }
        return information;
    }
}
