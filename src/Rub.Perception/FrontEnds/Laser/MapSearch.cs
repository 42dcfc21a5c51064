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
internal readonly record struct MapFinding(Placing Placing, Match? Fix = null, bool WasWide = false);

/// <summary>Looks for the newest keyframe in a saved map: near where the belief has it, which may be anywhere.</summary>
internal static class MapSearch
{
    // In metres: a robot whose position has a larger sigma is lost.
    private const double LoosestSigma = 0.15;

    // In metres: up to this size, a window still says something of where the robot is.
    private const double Vicinity = 5;

    // Of a scan's points.
    private const double MostContradicting = 0.25;

    public static MapFinding Run(SlamState slam, LaserFrontEnd laser, SavedMap map)
    {
        // The keyframe's own pose may have left the belief, so it is found from the newest.
        var back = laser.Tracking!.Pose.Between(laser.Local.Newest.Tracked);
        var rows = slam.Belief.Covariance(slam.PoseKey).Cast<double>().ToArray();
        var covariance = PoseUncertainty.Block(rows, 3, 0).CarriedBy(back);
        var window = Recognition.WindowOf(map.Middle.Between(slam.Pose.AsPose2() * back), covariance);
        var finding = window.IsNarrow() ? Near(map, laser.Local, window) : Widely(map, laser, window);
        if (finding.Fix is { } fix)
        {
            finding = finding with { Fix = fix with { Pose = map.Middle * fix.Pose } };
            covariance = (covariance.InverseSymmetric + fix.Information).InverseSymmetric;
        }
        return finding.Placing == Placing.Contradicted ? finding
            // A robot that goes on mapping is not lost for being far from the old map.
            : laser is { Extends: true, Whereabouts.IsAdrift: false } ? finding with { Placing = Placing.Sure }
            // A doubt that nothing lifts is a strike too, or a robot that believes itself beyond the map would never look elsewhere.
            : finding.Fix is null && laser.Whereabouts.IsLost && window.Shift <= Vicinity ? finding with { Placing = Placing.Contradicted }
            : covariance.ShiftSigma > LoosestSigma ? finding with { Placing = Placing.Vague }
            : finding;
    }

    private static MapFinding Near(SavedMap map, LocalMap local, Window window)
    {
        var match = Recognition.Nearest(map.Reference, local, window);
        var cloud = Cloud.Of(local.Newest.Outline);
        return match.IsGood() ? new(Placing.Sure, match)
            : map.Reference.Contradictions(cloud, match.Pose) > MostContradicting * cloud.Length ? new(Placing.Contradicted)
            : new(Placing.Unknown);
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
            && Near(map, laser.Local, window with { Shift = Recognition.NarrowShift }).Placing == Placing.Contradicted;
        return new(fix is not null ? Placing.Sure : isWrong ? Placing.Contradicted : Placing.Unknown, fix, searches);
    }
}
