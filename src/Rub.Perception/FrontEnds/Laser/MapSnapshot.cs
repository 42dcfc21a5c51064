using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>All that a robot can look for itself in: its saved map, and its own scans at the poses they had.</summary>
/// <param name="Own">The poses of the robot's own keyframes in it, by step.</param>
/// <param name="Saved">The saved map that it was made of. A site's is replaced as the robot searches.</param>
internal sealed record MapSnapshot(SavedMap Map, ImmutableArray<(int Step, Pose2 Pose)> Own, SavedMap? Saved)
{
    /// <param name="until">The first step that is no part of it.</param>
    public static MapSnapshot Of(SlamState slam, LaserFrontEnd laser, Localization localization, int until)
    {
        if (!laser.KeepsScans)
            return new(laser.Map!, [], laser.Map);
        var poses = slam.SolveMap().Values;
        var own =
            from keyframe in laser.Keyframes.Before(until)
            select (keyframe, poses[Key.Pose(Space.Planar, keyframe.Step)].AsPose2());
        if (laser.SiteMap is { } site)
            return InSite(site, own);
        var scans = (laser.ToScanMap(localization) with { UncertainSince = until }).Scans(poses);
        var last = scans[^1].Pose.Position;
        return new(new(scans.RemoveAll(scan => !IsInReach(scan.Pose, last))), StepsOf(own), laser.Map);
    }

    /// <returns>The nearest of the robot's own keyframes; null if a scan of its saved map is nearer.</returns>
    public (int Step, Pose2 Pose)? AnchorOf(Pose2 pose)
    {
        var own = Own.Select(one => (Step: (int?)one.Step, one.Pose));
        var saved = (Saved?.Scans ?? []).Select(scan => (Step: (int?)null, scan.Pose));
        var nearest = own.Concat(saved).MinBy(one => (one.Pose.Position - pose.Position).Length);
        return nearest.Step is { } step ? (step, nearest.Pose) : null;
    }

    /// <summary>The site's scans are newer than the robot's own, which count only where the site has none.</summary>
    private static MapSnapshot InSite(SavedMap site, IEnumerable<(Keyframe Keyframe, Pose2 Pose)> own)
    {
        var beyond = own.Where(one => IsUnmapped(one.Pose) && IsInReach(one.Pose, site.Middle.Position)).ToList();
        if (beyond.Count == 0)
            return new(site, [], site);
        var firstRevisit = site.Scans.Length - site.RevisitCount;
        var early = beyond.Select(one => new PosedScan(one.Keyframe.Current.Scan, one.Pose))
            .Concat(site.Scans[..firstRevisit]);
        return new(SavedMap.Extending(null, early, site.Scans[firstRevisit..], null), StepsOf(beyond), site);

        bool IsUnmapped(Pose2 pose) =>
            site.Reference.Occupancy.At(site.Middle.ToLocal(pose.Position)) == Occupancy.Unknown;
    }

    private static bool IsInReach(in Pose2 pose, Point2 from) =>
        (pose.Position - from).Length <= SavedMap.MaxExtent / 2;

    private static ImmutableArray<(int, Pose2)> StepsOf(IEnumerable<(Keyframe Keyframe, Pose2 Pose)> own) =>
        [.. own.Select(one => (one.Keyframe.Step, one.Pose))];
}
