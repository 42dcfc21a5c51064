using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>
/// Registers the newest keyframe in a map whose contents may have changed. Each surface is weighed by how far it may
/// have moved, so the building's walls decide where they are in view, and elsewhere many shifts average out.
/// All poses are in the frame of the map's middle.
/// </summary>
internal sealed class TolerantRegistration(SavedMap map, LocalMap local)
{
    private const int MaxCandidates = 8;

    // The mean fit of the points that are near a surface. It is about 0.5 where all has been shifted.
    private const double MinUnshiftedFit = 0.8;

    // Small things are recognised by so many points, with this mean fit.
    private const double MinRecognisedPoints = 25, MinRecognisedFit = 0.68;

    // Of a place's score among the lasting walls: one with more is its double.
    private const double MaxWallRival = 0.85;

    // In score, against 1 for a point on a lasting wall. Stock agrees by chance wherever its slots repeat.
    private const double ScoreOfNear = 0.3, ScoreOfBreach = -2;

    private readonly Surfel[] cloud =
        SurfelCloud.Downsample(SurfelCloud.Of(local.Newest.Scan), Parameters.GlobalSpacing, int.MaxValue);

    private static LaserParameters Parameters => LaserParameters.Default;

    // So many points are on one thing, and err as one.
    private static double PointsOnObject => Parameters.ObjectSize / Parameters.GlobalSpacing;

    /// <summary>The likeliest pose of a window, however badly it fits.</summary>
    public IcpResult Nearest(SearchWindow window)
    {
        var fromCentre = Refine(window.Centre, window);
        if (window.Translation < Parameters.IcpOnlyTranslation)
            return fromCentre;
        List<Candidate> candidates = [new(fromCentre, LogOddsOf(fromCentre.Pose, window))];
        foreach (var peak in CorrelativeMatcher.FindPeaks(map.Reference.Fine, local.Query.Cloud, window, MaxCandidates))
        {
            var match = Refine(peak.Pose, window);
            if (window.Contains(match.Pose))
                candidates.Add(new(match, LogOddsOf(match.Pose, window)));
        }
        candidates.Sort((one, other) => other.LogOdds.CompareTo(one.LogOdds));
        var (best, highest) = candidates[0];
        if (candidates.Find(one => !GlobalRegistration.IsSamePlace(one.Match.Pose, best.Pose)) is not { } rival)
            return best;
        var chance = 1 / (1 + double.Exp(highest - rival.LogOdds));
        return best with { Ambiguity = chance * Matrix3.Outer(best.Pose.ErrorTo(rival.Match.Pose)) };
    }

    public MapEvidence EvidenceAt(in Pose2 pose) => MapEvidence.Of(map, local.Newest.Scan, cloud, pose);

    /// <summary>The fraction of the local map that is near a surface of the map.</summary>
    public double OverlapAt(in Pose2 pose) => PointToLineIcp.OverlapAt(map.Reference.Index, local.Query.Cloud, pose);

    /// <summary>
    /// Whether nothing round the robot has been shifted. One scan may show only two things that were shifted alike, so
    /// the whole local map is asked.
    /// </summary>
    public bool IsUnshiftedAt(in Pose2 pose) =>
        PointToLineIcp.FitnessAt(map.Reference.Index, local.Query.Cloud, pose) > MinUnshiftedFit * OverlapAt(pose);

    /// <summary>Whether lasting walls alone leave the pose free in no direction.</summary>
    public bool IsHeldByWalls(in Pose2 pose)
    {
        var match = PointToLineIcp.Align(map.Lasting.Reference.Index, local.Query.Cloud, pose, PosePrior.Loose(pose));
        return PoseUncertainty.CovarianceOf(match.Information).TranslationSigma <= Parameters.MaxMatchSigma;
    }

    /// <summary>
    /// Whether a place that fits best does so by more than chance. New stock fits about as well in any aisle, so either
    /// the small things there must be as they were, or the lasting walls must have no double in the window.
    /// </summary>
    public bool IsRecognisable(Pose2 pose, SearchWindow window)
    {
        var transform = new FloatPose2(pose);
        var lasting = map.Lasting.Reference.Index;
        var small = Array.FindAll(
            local.Query.Cloud, one => lasting.FindNearest(transform.Transform(one.Point), Vector2.Zero) is null);
        var fitness = PointToLineIcp.FitnessAt(map.Reference.Index, small, pose);
        var overlap = PointToLineIcp.OverlapAt(map.Reference.Index, small, pose);
        if (fitness * small.Length >= MinRecognisedPoints && fitness >= MinRecognisedFit * overlap)
            return true;
        var walls = SurveyWalls(window, LocalRegistration.WindowOf(pose, LocalMap.Floor));
        return walls.Rival.Score < MaxWallRival * walls.Expected.Score;
    }

    /// <summary>Of the long walls alone: the local map's, among the map's.</summary>
    public PlaceSurvey SurveyWalls(SearchWindow window, SearchWindow expected) =>
        new GlobalRegistration(map.Lasting.Reference, local, LongWalls()).Survey(window, map.IsOpenNear, expected);

    /// <summary>The fitness of the local map's long walls on the map's.</summary>
    public double WallFitnessAt(in Pose2 pose) =>
        PointToLineIcp.FitnessAt(map.Lasting.Reference.Index, LongWalls(), pose);

    private Surfel[] LongWalls()
    {
        var walls = local.Reference.LastingWalls(revisitCount: 0).Reference.Index;
        return Array.FindAll(local.Query.Cloud, IsOnWall);

        bool IsOnWall(Surfel one) => one.Normal != Vector2.Zero && walls.FindNearest(one.Point, one.Normal) is not null;
    }

    /// <summary>By the better of two explanations: that all is as it was, or that only the building is.</summary>
    private double LogOddsOf(Pose2 pose, SearchWindow window)
    {
        var (points, near, _, standing, breached) = EvidenceAt(pose);
        var ifChanged = standing + ScoreOfNear * (near - standing) + ScoreOfBreach * breached;
        var ifUnchanged = points * new GlobalRegistration(map.Reference, local).ScoreAt(pose);
        var spread = PoseUncertainty.Of(
            window.Translation / LocalRegistration.WindowSigmas, window.Rotation / LocalRegistration.WindowSigmas);
        var chiSquared = new PosePrior(window.Centre, spread).ChiSquared(pose);
        return double.Max(ifChanged, ifUnchanged) / PointsOnObject - chiSquared / 2;
    }

    private IcpResult Refine(Pose2 start, SearchWindow window)
    {
        IcpLayer all = new(map.Reference.Index, Parameters.StockShiftSigma, PointsOnObject);
        IcpLayer walls = new(map.Lasting.Reference.Index, Parameters.LastingShiftSigma, PointsOnObject);
        IcpLayer[] layers = map.Lasting.Revisited is { } revisited
            ? [all, walls, new(revisited, Parameters.RevisitedShiftSigma, PointsOnObject)]
            : [all, walls];
        return PointToLineIcp.Align(layers, cloud, start, PosePrior.Loose(window.Centre));
    }

    private sealed record Candidate(IcpResult Match, double LogOdds);
}
