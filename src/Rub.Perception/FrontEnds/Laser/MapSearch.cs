using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser.Matching;

namespace Rub.Perception.FrontEnds.Laser;

internal enum Placing
{
    /// <summary>The scan says nothing either way, as beyond the map's edge.</summary>
    Unknown,
    Sure,

    /// <summary>The pose is known too loosely to be of use.</summary>
    Vague,

    /// <summary>The scan shows walls where the map has none.</summary>
    Contradicted,
}

/// <param name="Fix">The keyframe's pose in the map; null if none was found.</param>
/// <param name="WasWide">The search was one of those that take long.</param>
internal readonly record struct MapFinding(Placing Placing, Match? Fix = null, bool WasWide = false);

/// <summary>Looks for the newest keyframe in a saved map: near where the belief has it, which may be anywhere.</summary>
internal static class MapSearch
{
    // In metres.
    private const double LoosestSigma = 0.15;

    // Of a scan's points.
    private static readonly double MostContradicting = Knob.Of("MCONTRA", 0.25);

    public static MapFinding Run(SlamState slam, LaserFrontEnd laser, SavedMap map)
    {
        // The keyframe's own pose may have left the belief, so it is found from the newest.
        var back = laser.Tracking!.Pose.Between(laser.Local.Newest.Tracked);
        var rows = slam.Belief.Covariance(slam.PoseKey).Cast<double>().ToArray();
        var covariance = PoseUncertainty.Block(rows, 3, 0).CarriedBy(back);
        var window = Recognition.WindowOf(map.Middle.Between(slam.Pose.AsPose2() * back), covariance);
        var finding = window.IsNarrow() ? Near(map, laser.Local, window) : Anywhere(map, laser, window);
        if (finding.Fix is { } fix)
        {
            finding = finding with { Fix = fix with { Pose = map.Middle * fix.Pose } };
            covariance = (covariance.InverseSymmetric + fix.Information).InverseSymmetric;
        }
        // One that goes on mapping is not lost for being far from the old map.
        var isVague = covariance.ShiftSigma > LoosestSigma && !(laser.Extends && !laser.Whereabouts.IsLost);
        return isVague && finding.Placing != Placing.Contradicted ? finding with { Placing = Placing.Vague } : finding;
    }

    private static MapFinding Near(SavedMap map, LocalMap local, Window window)
    {
        var match = Recognition.Nearest(map.Reference, local, window);
        var cloud = Cloud.Of(local.Newest.Outline);
        var contradicting = (double)map.Reference.Contradictions(cloud, match.Pose) / cloud.Length;
        if (Knob.Trace)
            Console.Error.WriteLine($"M {local.Newest.Step} win {window.Shift:F2} fit {match.Fit:F2} contra {contradicting:F2}");
        return match.IsGood() ? new(Placing.Sure, match) : new(contradicting > MostContradicting ? Placing.Contradicted : Placing.Unknown);
    }

    private static MapFinding Anywhere(SavedMap map, LaserFrontEnd laser, Window window)
    {
        if (!laser.Whereabouts.MaySearchWidely(laser.Local.Newest))
            return new(Placing.Unknown);
        var whole = map.Extent / 2 + Mapping.Outline.MaxRange;
        window = window.Shift < whole ? window : new(Pose2.Identity, whole, double.Pi);
        var fix = new WideSearch(map.Reference, laser.Local).Find(window, Proof.ForLostRobot, map.IsOpenNear);
        return new(fix is null ? Placing.Unknown : Placing.Sure, fix, WasWide: true);
    }
}
