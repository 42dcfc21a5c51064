using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser.Matching;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser;

internal enum Placing
{
    /// <summary>The scan says nothing either way, as beyond the map's edge.</summary>
    Unknown,
    Sure,

    /// <summary>The pose is known too loosely to be of use.</summary>
    Vague,

    /// <summary>The scan speaks against the pose: it shows walls where the map has none.</summary>
    Contradicted,
}

/// <param name="Fix">The keyframe's pose in the map; null if none was found.</param>
/// <param name="WasWide">The search was one of those that take long.</param>
internal readonly record struct MapFinding(Placing Placing, Match? Fix = null, bool WasWide = false)
{
    /// <summary>If it was found among the robot's own scans: the nearest of them, and the pose that the search had for that.</summary>
    public (int Step, Pose2 Pose)? Anchor { get; init; }
}

/// <summary>Looks for the newest keyframe in a saved map: near where the belief has it, which may be anywhere.</summary>
internal static class MapSearch
{
    /// <summary>In metres: a robot whose position has a larger sigma is lost.</summary>
    public const double LoosestSigma = 0.15;

    // In metres: up to this size, a window still says something of where the robot is.
    private const double Vicinity = 5;

    // In metres: below this sigma, something links the robot to its poses before the belief was cut.
    private const double LinkedSigma = 100;

    // Of a scan's points: so many speak against a pose, and no more than the other may be displaced if it is to lift a doubt.
    private const double MostAgainst = 0.25, MostDisplacedInDoubt = 0.1;

    // The least fit that lifts a doubt, of the points that nothing hides. Half of a scan fits in any corridor.
    private const double LeastFitInDoubt = 0.7;

    public static MapFinding Run(SlamState slam, LaserFrontEnd laser, SavedMap map)
    {
        // The keyframe's own pose may have left the belief, so it is found from the newest.
        var back = laser.Tracking!.Pose.Between(laser.Local.Newest.Tracked);
        var covariance = PoseUncertainty.OfNewest(slam).CarriedBy(back);
        var window = Recognition.WindowOf(map.Middle.Between(slam.Pose.AsPose2() * back), covariance);
        var finding = window.IsNarrow() ? Near(map, laser, window) : Widely(map, laser, window);
        if (finding.Fix is { } fix)
        {
            finding = finding with { Fix = fix with { Pose = map.Middle * fix.Pose } };
            covariance = (covariance.InverseSymmetric + fix.Information).InverseSymmetric;
        }
        return finding.Placing == Placing.Contradicted ? finding : finding with { Placing = Judge(finding, laser, covariance.ShiftSigma) };
    }

    private static Placing Judge(MapFinding finding, LaserFrontEnd laser, double sigma)
    {
        var known = laser.Whereabouts;
        // A robot that goes on mapping is not lost for being far from the old map, and a closure to its own scans finds it too.
        if (laser.Extends && (finding.Fix is not null || !known.IsLost || (known is { IsAdrift: true, CutAt: > 0 } && sigma < LinkedSigma)))
            return Placing.Sure;
        // A doubt that nothing lifts is a strike too, or a robot that believes itself beyond the map would never look elsewhere.
        if (finding.Fix is null && known.IsLost && sigma < LinkedSigma)
            return Placing.Contradicted;
        return sigma > LoosestSigma ? Placing.Vague : finding.Placing;
    }

    /// <summary>A bad fit says nothing beyond the map's edge; and points where the map is empty may be a crowd, or the floor.</summary>
    private static MapFinding Near(SavedMap map, LaserFrontEnd laser, Window window)
    {
        var cloud = Cloud.Of(laser.Local.Newest.Outline);
        var match = Recognition.Nearest(map.Reference, cloud, window);
        var inTheOpen = (double)map.Reference.Contradictions(cloud, match.Pose) / cloud.Length;
        var displaced = (double)map.Reference.Displaced(cloud, match.Pose) / cloud.Length;
        if (displaced > MostAgainst || (!match.IsGood() && (inTheOpen > MostAgainst || map.WasSeenFrom(window.Centre))))
            return new(Placing.Contradicted);
        var liftsDoubt = match.Fit >= LeastFitInDoubt * (1 - inTheOpen) && displaced <= MostDisplacedInDoubt;
        return match.IsGood() && (liftsDoubt || !laser.Whereabouts.IsLost) ? new(Placing.Sure, match) : new(Placing.Unknown);
    }

    private static MapFinding Widely(SavedMap map, LaserFrontEnd laser, Window window)
    {
        var isAnywhere = window.Shift > Vicinity;
        var whole = map.Extent / 2 + Outline.MaxRange;
        var searches = laser.Whereabouts.MaySearchWidely(laser.Local.Newest);
        var fix = !searches ? null : new WideSearch(map.Reference, laser.Local).Find(
            window.Shift < whole ? window : new(Pose2.Identity, whole, double.Pi), isAnywhere ? Proof.ForLostRobot : Proof.ForClosure,
            map.IsOpenNear);
        var isWrong = fix is null && !isAnywhere
            && Near(map, laser, window with { Shift = Recognition.NarrowShift }).Placing == Placing.Contradicted;
        return new(fix is not null ? Placing.Sure : isWrong ? Placing.Contradicted : Placing.Unknown, fix, searches);
    }
}
