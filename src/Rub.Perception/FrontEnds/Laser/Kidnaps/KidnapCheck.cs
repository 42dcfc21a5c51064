using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Judges a slight sign of a move. If people or a door have caused it, no other place explains the scan either. If the
/// robot was carried to a place that is partly alike, that place explains all of it.
/// </summary>
internal static class KidnapCheck
{
    private static LaserParameters Parameters => LaserParameters.Default;

    /// <param name="suspect">The step of the first keyframe that may be from elsewhere.</param>
    public static bool IsElsewhere(SlamState slam, LaserFrontEnd laser, int suspect)
    {
        var since = new LocalMap(laser.Local.Keyframes.RemoveAll(keyframe => keyframe.Step < suspect));
        if (since.IsEmpty)
            return false;
        var pose = slam.Pose.AsPose2() * laser.Tracking!.Pose.Between(since.Newest.Tracked);
        // A site's scans are newer than the robot's own, and its tables are made already.
        var usesOwnScans = laser.KeepsScans && laser.SiteMap is null;
        if ((usesOwnScans ? MapAround(pose, slam, laser, suspect) : laser.Map) is not { } map)
            return false;
        var everywhere = map.PlacesAround(map.Middle.Between(pose));
        var expected = LocalRegistration.WindowOf(map.Middle.Between(pose), LocalMap.Floor);
        var survey = new GlobalRegistration(map.Reference, since).Survey(everywhere, map.IsOpenNear, expected);
        // Drift is for a loop closure to mend.
        var drifted = LocalRegistration.WindowOf(expected.Centre, laser.NominalCovariance(slam));
        drifted = drifted with { Translation = double.Min(drifted.Translation, Parameters.Vicinity) };
        var rival = survey.Rival.Match.Pose;
        if (!survey.IsRivalClearlyBetter || drifted.Contains(rival))
            return false;
        return laser.Map is null || new TolerantRegistration(map, since).IsRecognisable(rival, everywhere);
    }

    private static SavedMap? MapAround(Pose2 pose, SlamState slam, LaserFrontEnd laser, int until)
    {
        var poses = slam.Belief.Solve();
        var own =
            from keyframe in laser.Keyframes.Before(until)
            select new PosedScan(keyframe.Current.Scan, poses[Key.Pose(Space.Planar, keyframe.Step)].AsPose2());
        ImmutableArray<PosedScan> near =
        [
            .. (laser.Map?.Scans ?? []).Concat(own)
                .Where(scan => (scan.Pose.Position - pose.Position).Length <= Parameters.KidnapCheckRadius),
        ];
        return near.IsEmpty ? null : new(near);
    }
}
