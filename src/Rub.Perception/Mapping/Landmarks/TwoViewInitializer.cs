using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>
/// Two-view initialisation: an earlier view and the newest, from which one camera starts a map. What both see gives
/// their relative pose, so the odometry gives only the length between them.
/// </summary>
internal sealed class TwoViewInitializer
{
    // Five points fit any two views, so it takes more to show that a pair is right.
    private const int MinLandmarks = 8;

    // Those are tried that promise most: many shared landmarks, and many steps between them.
    private const int MaxTried = 8;

    private const int MaxRays = 96;

    private readonly StepBuilder step;
    private readonly Noise motion;
    private readonly int earlier;
    private readonly Pose3 first, last;

    // The sightings whose landmarks the pair triangulates, as if those were mapped.
    private readonly List<Correspondence> triangulated = [];

    private TwoViewInitializer(StepBuilder step, Pose3 guess, Noise motion, int earlier, Shared[] shared)
    {
        this.step = step;
        this.motion = motion;
        this.earlier = earlier;
        first = step.EarlierPose(earlier).AsPose3();
        var resection = new Resection(guess, NoiseOver(step.Step - earlier));
        for (var at = 0; at < shared.Length; at += 1 + shared.Length / MaxRays)
            resection.AddUnmapped(new(first, shared[at].Then.Observation), shared[at].Seen.Observation);
        last = resection.SolveForAnyDirection(first.Position);

        foreach (var (then, seen) in shared)
        {
            var triangulation = Triangulation.Of([new(first, then.Observation), new(last, seen.Observation)]);
            if (triangulation is { ViewsAgree: true } found && found.IsWithin(DepthLimits.ByViews(seen.Observation)))
                triangulated.Add(seen with { MapPoint = found.Point });
        }
    }

    /// <summary>Of the sound pairs, the one that triangulates the most landmarks; null if none is sound.</summary>
    /// <param name="guess">Where the odometry puts the newest pose.</param>
    /// <param name="motion">How far one step of it may be out.</param>
    public static TwoViewInitializer? Find(
        StepBuilder step, IEnumerable<Correspondence> seen, Pose3 guess, Noise motion, BaselineCheck baselines) =>
        ByEarlierStep(seen)
            .OrderByDescending(shared => (long)shared.Count() * (step.Step - shared.Key))
            .Take(MaxTried)
            .Select(shared => new TwoViewInitializer(step, guess, motion, shared.Key, [.. shared]))
            .Where(pair => pair.triangulated.Count >= MinLandmarks)
            .Where(pair => baselines.IsSignificantAlong(pair.earlier, step.Step, pair.Baseline))
            .MaxBy(pair => pair.triangulated.Count);

    private Point3 Baseline => last.Position - first.Position;

    /// <summary>By step: the pair's poses, and those of the other views that its landmarks fix.</summary>
    public Dictionary<int, Pose3> Poses()
    {
        Dictionary<int, Pose3> poses = new() { [earlier] = first, [step.Step] = last };
        foreach (var shared in ByEarlierStep(triangulated).Where(shared => shared.Key != earlier))
        {
            Correspondence[] seenThen =
                [.. shared.Select(both => new Correspondence(both.Then.Observation, both.Seen.MapPoint, []))];
            var guess = step.EarlierPose(shared.Key).AsPose3();
            var resection = new Resection(guess, NoiseOver(int.Abs(shared.Key - earlier)));
            foreach (var sighting in seenThen)
                resection.AddMapped(sighting.MapPoint!.Value, sighting.Observation);
            var pose = resection.Solve(guess);
            if (seenThen.Count(sighting => sighting.IsInlier(pose)) >= MinLandmarks)
                poses[shared.Key] = pose;
        }
        return poses;
    }

    private static IEnumerable<IGrouping<int, Shared>> ByEarlierStep(IEnumerable<Correspondence> seen) =>
        seen.SelectMany(sighting => sighting.Earlier.Select(then => new Shared(then, sighting)))
            .GroupBy(both => both.Then.Step)
            .Where(shared => shared.Count() >= MinLandmarks);

    private Noise NoiseOver(int steps) => Noise.FromInformation([.. motion.Information.Select(entry => entry / steps)]);

    /// <summary>A landmark that an earlier view and the newest both show.</summary>
    private readonly record struct Shared(HeldSighting Then, Correspondence Seen);
}
