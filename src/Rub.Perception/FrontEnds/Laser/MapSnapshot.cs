using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>The map as it was, which does not change while the robot looks for itself in it.</summary>
/// <param name="Own">The poses of the robot's own keyframes in it, by step.</param>
internal sealed record MapSnapshot(SavedMap Map, ImmutableArray<(int Step, Pose2 Pose)> Own)
{
    /// <summary>All poses from which a scan could show a part of it, in the frame of its middle.</summary>
    public SearchWindow Everywhere => new(Pose2.Identity, Map.Extent / 2 + FilteredScan.MaxRange, double.Pi);

    /// <param name="until">The first step that is no part of it.</param>
    public static MapSnapshot Of(SlamState slam, LaserFrontEnd laser, Localization localization, int until)
    {
        if (!laser.KeepsScans)
            return new(laser.Map!, []);
        var poses = slam.SolveMap().Values;
        var scans = (laser.ToScanMap(localization) with { UncertainSince = until }).Scans(poses);
        var last = scans[^1].Pose.Position;
        var own =
            from keyframe in laser.Keyframes.Before(until)
            select (keyframe.Step, poses[Key.Pose(Space.Planar, keyframe.Step)].AsPose2());
        return new(new(scans.RemoveAll(IsOutOfReach)), [.. own]);

        bool IsOutOfReach(PosedScan scan) => (scan.Pose.Position - last).Length > SavedMap.MaxExtent / 2;
    }

    /// <returns>The nearest of the robot's own keyframes; null if a scan of its saved map is nearer.</returns>
    public (int Step, Pose2 Pose)? AnchorOf(Pose2 pose, LaserFrontEnd laser)
    {
        var own = Own.Select(one => (Step: (int?)one.Step, one.Pose));
        var saved = (laser.Map?.Scans ?? []).Select(scan => (Step: (int?)null, scan.Pose));
        var nearest = own.Concat(saved).MinBy(one => (one.Pose.Position - pose.Position).Length);
        return nearest.Step is { } step ? (step, nearest.Pose) : null;
    }
}
