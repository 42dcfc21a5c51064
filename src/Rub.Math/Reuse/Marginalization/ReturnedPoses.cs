using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Reduction;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>
/// Brings a pose that has left a map back into the belief when a measurement names it, tied to its anchor by one
/// *offset factor*. All that is measured of that anchor's poses passes through such a factor, so the error of an offset
/// counts once, however many measurements share it.
/// </summary>
/// <remarks>
/// How the offsets of one anchor are correlated, with each other and with the map, is not known. So they are weighed by
/// covariance intersection: each has one share of its information, and some shares are left for the map.
/// </remarks>
internal sealed class ReturnedPoses(Belief belief)
{
    /// <summary>How many of the last namings of poses that had left are remembered.</summary>
    public const int Remembered = 64;

    // A pose returns beside another if it is named so often among those. Twice is common by chance.
    private const int RepeatedNamings = 3;

    // At one anchor. That bounds the map.
    private const int MaxReturned = 4;

    // One offset's sigma is then widened by √3. Each further share costs more of that, and covers less correlation.
    private const int SharesOfMap = 2;

    // Of a variance: a smaller excess is not worth an elimination.
    private const double Tolerance = 1.01;

    // By anchor, each with the covariance of its offset factor.
    private readonly Dictionary<int, List<AnchoredPose>> byAnchor = [];

    /// <summary>It is no measurement, so it has no id.</summary>
    public static bool IsOffsetFactor(LinearFactor factor) =>
        factor is { Number: MarginalFactor.Unnumbered, Source: RelativePoseFactor };

    /// <returns>Null unless the pose has returned.</returns>
    public static LinearFactor? OffsetFactorOf(Belief belief, Key pose) =>
        belief.LinearFactorsOn(pose).FirstOrDefault(factor => IsOffsetFactor(factor) && factor.Keys[1] == pose);

    /// <summary>The edit that adds these poses, or gives those that are held a new offset factor.</summary>
    public static BeliefEdit Adding(ImmutableArray<AnchoredPose> returned, Belief belief)
    {
        Variable[] added =
        [
            .. from pose in returned
               where !belief.Contains(pose.Key)
               select new Variable(pose.Key, pose.PoseGiven(belief.PointOf(pose.AnchorKey))),
        ];
        var points = new LinearizationPoints(belief, added);
        var held = returned.Select(pose => pose.Key).Where(belief.Contains);
        return new()
        {
            NewPoints = added,
            Added = [.. returned.Select(pose => LinearFactor.Of(pose.ToFactor(), MarginalFactor.Unnumbered, points))],
            Removed = [.. held.Select(pose => OffsetFactorOf(belief, pose)!)],
        };
    }

    /// <summary>
    /// The first pose of an anchor to be named returns. Others are measured through it, unless they keep being named.
    /// </summary>
    /// <param name="named">The poses that a change names, as often as it does.</param>
    /// <param name="namedBefore">The steps of those that earlier changes named.</param>
    /// <returns>The poses that return, and those whose offset factors must be weaker from now on.</returns>
    public ImmutableArray<AnchoredPose> Choose(IEnumerable<AnchoredPose> named, IEnumerable<int> namedBefore)
    {
        var namings = namedBefore.CountBy(step => step).ToDictionary();
        SortedDictionary<int, AnchoredPose> changed = [];
        foreach (var pose in named)
        {
            namings[pose.Step] = namings.GetValueOrDefault(pose.Step) + 1;
            var isRepeated = namings[pose.Step] >= RepeatedNamings;
            var returned = At(pose.AnchorKey);
            if (returned.Exists(other => other.Step == pose.Step))
                continue;
            AnchoredPose[] before = [.. returned];
            if (returned.Count == 0 || (isRepeated && returned.Count < MaxReturned))
                Add(pose, returned);
            else
                WidenNearest(pose, returned);
            foreach (var other in returned.Except(before))
                changed[other.Step] = other;
        }
        return [.. changed.Values];
    }

    /// <summary>A pose as an offset from the one that has returned in its stead; as it is, if none has.</summary>
    public AnchoredPose ThroughNearest(AnchoredPose pose)
    {
        var returned = At(pose.AnchorKey);
        if (returned.Count == 0)
            return pose;
        var nearest = returned[NearestTo(pose, returned)];
        var offset = nearest.Offset.Between(pose.Offset);
        var unweighted = nearest.Scaled(1.0 / (returned.Count + SharesOfMap));
        // However two errors are correlated, their difference has at most twice the sum of their covariances.
        var both = (pose with { Offset = offset }).Through(unweighted).Scaled(2);
        return new(pose.Step, nearest.Step, offset, both.Covariance);
    }

    /// <summary>In time: poses of one pass share most of their error.</summary>
    private static int NearestTo(AnchoredPose pose, List<AnchoredPose> returned) =>
        returned.Index().MinBy(other => (int.Abs(other.Item.Step - pose.Step), other.Item.Step)).Index;

    private static void Add(AnchoredPose pose, List<AnchoredPose> returned)
    {
        var shares = returned.Count + SharesOfMap;
        for (var at = 0; at < returned.Count; at++)
            returned[at] = returned[at].Scaled((shares + 1.0) / shares);
        returned.Add(pose.Scaled(shares + 1));
    }

    /// <summary>An offset factor must be no surer, in any direction, than an offset that it stands for.</summary>
    private static void WidenNearest(AnchoredPose pose, List<AnchoredPose> returned)
    {
        var at = NearestTo(pose, returned);
        var root = TangentMatrices.Square(returned[at].Covariance).Cholesky().Factor;
        var whiten = root.Inverse() * TangentMatrices.InverseAdjoint(pose.Offset.Between(returned[at].Offset));
        var ratios = (whiten * TangentMatrices.Square(pose.Covariance).TransposeAndMultiply(whiten))
            .Evd(Symmetricity.Symmetric);
        if (ratios.D.Diagonal().Maximum() <= Tolerance)
            return;
        var axes = root * ratios.EigenVectors;
        var variances = Matrix<double>.Build.DiagonalOfDiagonalVector(ratios.D.Diagonal().PointwiseMaximum(1));
        var widened = (axes * variances).TransposeAndMultiply(axes);
        returned[at] = returned[at] with { Covariance = TangentMatrices.Symmetric(widened) };
    }

    private List<AnchoredPose> At(Key anchor)
    {
        if (!byAnchor.TryGetValue(anchor.Index, out var returned))
        {
            var factors = belief.LinearFactorsOn(anchor).Where(IsOffsetFactor).Where(held => held.Keys[0] == anchor);
            returned = [.. factors.Select(held => AnchoredPose.Of((RelativePoseFactor)held.Source))];
            byAnchor.Add(anchor.Index, returned);
        }
        return returned;
    }
}
