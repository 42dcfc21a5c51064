using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Merging;

/// <summary>A run or a map that is to be merged: a solved graph in its own frame, and the scans on it.</summary>
/// <param name="Map">As it is by itself.</param>
/// <param name="Keyframes">
/// The map's scans in the order of travel. Each is fixed to the pose that its step names, and is tracked at its
/// solved pose.
/// </param>
/// <param name="Factors">They determine every one of the values.</param>
internal sealed record MergeInput(
    SavedMap Map,
    ImmutableArray<Keyframe> Keyframes,
    IReadOnlyList<Factor> Factors,
    IReadOnlyDictionary<Key, Value> Values)
{
    /// <summary>Its matches' real variance over their nominal one.</summary>
    public double VarianceFactor { get; private init; } = 1;

    /// <summary>For each step of a run: the step in the graph that it follows, and its offset from that.</summary>
    public ImmutableArray<(int Step, Pose2 Offset)> Trajectory { get; private init; } = [];

    /// <summary>It is a grid from another tool, or was built on one, and so does not bend.</summary>
    public bool IsRigid { get; private init; }

    private static MergeParameters Parameters => MergeParameters.Default;

    /// <param name="factors">The inliers among all that the robot has had.</param>
    /// <param name="values">Their optimum.</param>
    /// <returns>Null if the robot has no scan whose pose is known.</returns>
    public static MergeInput? OfRun(Robot robot, IReadOnlyList<Factor> factors, IReadOnlyDictionary<Key, Value> values)
    {
        if (robot.BuildMap(values) is not { } map)
            return null;
        var scans = robot.Scans!.Map;
        ImmutableArray<Keyframe> keyframes =
        [
            .. from keyframe in scans.Keyframes.TakeWhile(keyframe => keyframe.Step < scans.UncertainSince)
               select keyframe with { Tracked = PoseAt(keyframe.Step) },
        ];
        var leaves = Leaves(factors, keyframes);
        Factor[] kept = [.. factors.Where(factor => !factor.Keys.Any(leaves.ContainsKey))];
        var named = kept.SelectMany(factor => factor.Keys).Distinct();
        return new(map, keyframes, kept, named.ToDictionary(key => key, key => values[key]))
        {
            VarianceFactor = scans.VarianceFactorAfter(0),
            Trajectory = [.. Enumerable.Range(0, robot.Slam.Step + 1).Select(Followed)],
        };

        Pose2 PoseAt(int step) => values[KeyOf(step)].AsPose2();

        (int, Pose2) Followed(int step)
        {
            var parent = leaves.GetValueOrDefault(KeyOf(step), step);
            return (parent, PoseAt(parent).Between(PoseAt(step)));
        }
    }

    /// <summary>A saved map has no factors, so each scan is tied to its neighbours as they lie now.</summary>
    public static MergeInput OfMap(SavedMap map)
    {
        if (map.Imported is not null)
            return OfRigid(map);
        var keyframes = KeyframesOf(map);
        var noise = PoseUncertainty.NoiseOfCovariance(
            PoseUncertainty.Of(Parameters.SavedTranslationSigma, Parameters.SavedRotationSigma));
        var links =
            from to in keyframes.Skip(1)
            from neighbour in EarlierNeighbours(keyframes, to)
            select new RelativePoseFactor(
                KeyOf(neighbour.Step), KeyOf(to.Step), neighbour.Tracked.Between(to.Tracked), noise);
        var values = keyframes.ToDictionary(keyframe => KeyOf(keyframe.Step), keyframe => (Value)keyframe.Tracked);
        return new(map, keyframes, [Session.Hold(KeyOf(0), keyframes[0].Tracked), .. links], values);
    }

    public static Key KeyOf(int step) => Key.Pose(Space.Planar, step);

    private static MergeInput OfRigid(SavedMap map)
    {
        ImmutableArray<Keyframe> keyframes = [.. KeyframesOf(map).Select(keyframe => keyframe with { Step = 0 })];
        Dictionary<Key, Value> values = new() { [KeyOf(0)] = map.Middle };
        return new(map, keyframes, [Session.Hold(KeyOf(0), map.Middle)], values) { IsRigid = true };
    }

    private static ImmutableArray<Keyframe> KeyframesOf(SavedMap map)
    {
        var keyframes = ImmutableArray.CreateBuilder<Keyframe>();
        var travel = 0.0;
        var last = map.Scans[0].Pose;
        foreach (var (scan, pose) in map.Scans)
        {
            var moved = last.Between(pose);
            travel += moved.Position.Length + LaserParameters.Default.TravelPerRadian * double.Abs(moved.Heading);
            keyframes.Add(new(keyframes.Count, scan, pose, travel));
            last = pose;
        }
        return keyframes.ToImmutable();
    }

    /// <summary>The one before it and the nearest of an earlier visit, if near; or else the nearest of all.</summary>
    private static IEnumerable<Keyframe> EarlierNeighbours(ImmutableArray<Keyframe> keyframes, Keyframe to)
    {
        var earlier = keyframes.Take(to.Step);
        var laser = LaserParameters.Default;
        var revisited = earlier.TakeWhile(one => one.Travel < to.Travel - 2 * laser.VisitLength).MinBy(DistanceOf);
        Keyframe?[] candidates = [keyframes[to.Step - 1], revisited];
        var near = candidates.OfType<Keyframe>().Where(one => DistanceOf(one) <= laser.ClosureRadius).Distinct();
        return near.Any() ? near : [earlier.MinBy(DistanceOf)!];

        double DistanceOf(Keyframe one) => (one.Tracked.Position - to.Tracked.Position).Length;
    }

    /// <summary>The poses that were only tracked, each with the step that its one factor starts from.</summary>
    private static Dictionary<Key, int> Leaves(IReadOnlyList<Factor> factors, ImmutableArray<Keyframe> keyframes)
    {
        var degrees = factors.SelectMany(factor => factor.Keys).CountBy(key => key).ToDictionary();
        var scanned = keyframes.Select(keyframe => KeyOf(keyframe.Step)).ToHashSet();
        return factors.OfType<RelativePoseFactor>()
            .Where(motion => degrees[motion.To] == 1 && !scanned.Contains(motion.To))
            .ToDictionary(motion => motion.To, motion => motion.From.Index);
    }
}
