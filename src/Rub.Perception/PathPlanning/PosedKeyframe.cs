using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>A keyframe's scan, where the belief now has it.</summary>
/// <param name="Before">The keyframe before it; null for the first.</param>
internal readonly record struct PosedKeyframe(Keyframe Keyframe, Keyframe? Before, PosedScan Scan)
{
    public int Step => Keyframe.Step;

    /// <summary>The step of its scan, which a later visit may have replaced.</summary>
    public int Taken => Keyframe.Current.Step;

    public PosedScan WithTrail => Scan with { Trail = Trail.Between(Before, Keyframe) };

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    /// <summary>In the order of their steps.</summary>
    public static List<PosedKeyframe> All(SlamState slam, ScanMap map)
    {
        if (!map.KeepsScans)
            return Local(slam, map);
        var solved = slam.Belief.BackSubstitute(Parameters.MinCorrection, double.PositiveInfinity, out _);
        List<PosedKeyframe> posed = new(map.Keyframes.Count);
        Keyframe? before = null;
        foreach (var one in map.Keyframes)
        {
            var key = Key.Pose(Space.Planar, one.Step);
            if (solved.Contains(key))
                posed.Add(new(one, before, new(one.Current.Scan, solved.LastEstimate(key).AsPose2())));
            before = one;
        }
        return posed;
    }

    /// <summary>A robot that keeps no scans has only those that it tracks by, whose poses follow its own.</summary>
    public static List<PosedKeyframe> Local(SlamState slam, ScanMap map)
    {
        var frame = slam.Pose.AsPose2() * map.Tracked.Inverse;
        return
        [
            .. map.Recent.Select(
                (one, at) =>
                    new PosedKeyframe(one, at > 0 ? map.Recent[at - 1] : null, new(one.Scan, frame * one.Tracked))),
        ];
    }

    /// <summary>Whether its walls are too far from where they were drawn, for a robot at some place.</summary>
    public bool HasMoved(in Pose2 drawnAt, Point2 robot)
    {
        var now = Scan.Pose;
        var rotation = double.Abs(Angle.Wrap(now.Heading - drawnAt.Heading));
        var drift = (now.Position - drawnAt.Position).Length + Parameters.TypicalRange * rotation;
        return drift > Parameters.MaxGridDrift + Parameters.GridDriftPerMetre * (now.Position - robot).Length;
    }
}
