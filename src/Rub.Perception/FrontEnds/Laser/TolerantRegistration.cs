using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>What the newest scan shows of a map's surfaces at one pose, in points that each stand for as much.</summary>
/// <param name="Points">All that the scan has.</param>
/// <param name="Near">Those that are near a surface of the map, as stock is that has been put back.</param>
/// <param name="Known">Those that are where the map has seen anything, or nothing.</param>
/// <param name="Standing">Those that are on a lasting wall.</param>
/// <param name="Gone">The points of lasting walls that the scan sees through.</param>
internal readonly record struct MapEvidence(int Points, int Near, int Known, int Standing, int Gone);

/// <summary>
/// Registers a scan in a map whose contents may have changed. Each surface is weighed by how far it may have moved, so
/// the building's walls decide where they are in view, and elsewhere the shifts of many things average out.
/// </summary>
internal sealed class TolerantRegistration(SavedMap map, LocalMap local)
{
    private const int MaxCandidates = 8;

    // The mean fit of the points that are near a surface. It is about 0.5 where all has been shifted.
    private const double MinUnchangedFit = 0.8;

    // In score, against 1 for a point on a lasting wall. Stock agrees by chance wherever its slots repeat.
    private const double ScoreOfNear = 0.3, ScoreOfGone = -2;

    private readonly FilteredScan scan = local.Newest.Scan;

    private readonly Surfel[] cloud =
        SurfelCloud.Downsample(SurfelCloud.Of(local.Newest.Scan), Parameters.GlobalSpacing, int.MaxValue);

    private static LaserParameters Parameters => LaserParameters.Default;

    // So many points are on one thing, and err as one.
    private static double PointsOnObject => Parameters.ObjectSize / Parameters.GlobalSpacing;

    private LastingWalls Lasting => map.Reference.LastingWalls(map.RevisitCount);

    /// <summary>
    /// Whether nothing round the robot has been shifted. One scan may show only two things that were shifted alike, so
    /// the whole local map is asked.
    /// </summary>
    public bool IsUnshiftedAt(Pose2 pose) =>
        PointToLineIcp.FitOfNearPoints(map.Reference.Index, local.Query.Cloud, pose) >= MinUnchangedFit;

    /// <summary>The likeliest pose of a window, however badly it fits.</summary>
    public IcpResult Nearest(SearchWindow window)
    {
        if (window.Translation < Parameters.IcpOnlyTranslation)
            return Refine(window.Centre, window);
        var field = window.Translation <= Parameters.MaxFineTranslation ? map.Reference.Fine : map.Reference.Coarse;
        var registration = new GlobalRegistration(map.Reference, local);
        var starts = CorrelativeMatcher.FindPeaks(field, local.Query.Cloud, window, MaxCandidates);
        var candidates = starts.Select(peak => Refine(peak.Pose, window))
            .Where(match => window.Contains(match.Pose))
            .Prepend(Refine(window.Centre, window))
            .Select(match => (Match: match, LogOdds: LogOddsOf(match.Pose, window, registration)))
            .ToList();
        var (best, highest) = candidates.MaxBy(one => one.LogOdds);
        var rivals = candidates.Where(one => !GlobalRegistration.IsSamePlace(one.Match.Pose, best.Pose)).ToList();
        if (rivals.Count == 0)
            return best;
        var rival = rivals.MaxBy(one => one.LogOdds);
        var chance = 1 / (1 + double.Exp(highest - rival.LogOdds));
        return best with { Ambiguity = chance * Matrix3.Outer(best.Pose.ErrorTo(rival.Match.Pose)) };
    }

    public MapEvidence EvidenceAt(Pose2 pose)
    {
        var transform = new FloatPose2(pose);
        Surfel[] inMap =
            [.. cloud.Select(one => new Surfel(transform.Transform(one.Point), transform.Rotate(one.Normal)))];
        var reference = map.Reference;
        var near = inMap.Count(one => reference.Index.FindNearest(one.Point, one.Normal) is not null);
        var known = inMap.Count(one => reference.Index.FindNearest(one.Point, Vector2.Zero) is not null
            || reference.Occupancy.At(new(one.Point.X, one.Point.Y)) != Occupancy.Unknown);
        var standing = inMap.Count(
            one => Lasting.Index.FindNearest(one.Point, one.Normal)?.Distance <= Parameters.StockShiftSigma);
        return new(cloud.Length, near, known, standing, CountGone(pose));
    }

    private int CountGone(Pose2 pose)
    {
        var images = Array.ConvertAll(scan.Sweeps, sweep => new RangeImage(sweep.Origin, sweep.Points));
        var toScan = new FloatPose2(pose.Inverse);
        var gone = 0;
        foreach (var wall in Lasting.Points)
        {
            var point = toScan.Transform(wall.Point);
            if (point.Length() > Parameters.MinGlobalRadius)
                continue;
            // A wall that an old map has a little out of place is still there.
            var normal = toScan.Rotate(wall.Normal);
            var behind = point + float.CopySign(SurfelIndex.MaxDistance, Vector2.Dot(point, normal)) * normal;
            if (Array.Exists(images, image => image.SeesThrough(behind, normal)))
                gone++;
        }
        return gone;
    }

    /// <summary>By the better of two explanations: that all is as it was, or that only the building is.</summary>
    private double LogOddsOf(Pose2 pose, SearchWindow window, GlobalRegistration registration)
    {
        var (_, near, _, standing, gone) = EvidenceAt(pose);
        var ifChanged = standing + ScoreOfNear * (near - standing) + ScoreOfGone * gone;
        var ifUnchanged = registration.ScoreAt(pose) * cloud.Length;
        return double.Max(ifChanged, ifUnchanged) / PointsOnObject - PriorOf(window).ChiSquared(pose) / 2;
    }

    private static PosePrior PriorOf(SearchWindow window) => new(
        window.Centre,
        PoseUncertainty.Of(
            window.Translation / LocalRegistration.WindowSigmas, window.Rotation / LocalRegistration.WindowSigmas));

    private IcpResult Refine(Pose2 start, SearchWindow window)
    {
        List<IcpLayer> layers =
        [
            new(map.Reference.Index, Parameters.StockShiftSigma, PointsOnObject),
            new(Lasting.Index, Parameters.LastingShiftSigma, PointsOnObject),
        ];
        if (Lasting.Revisited is { } revisited)
            layers.Add(new(revisited, Parameters.RevisitedShiftSigma, PointsOnObject));
        return PointToLineIcp.Align(layers, cloud, start, PosePrior.Loose(window.Centre));
    }
}
