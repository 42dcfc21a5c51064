using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>Estimates the newest pose from what its camera sees (resection), and triangulates from there.</summary>
/// <param name="guess">Where the odometry puts it.</param>
/// <param name="motion">How far that may be out.</param>
internal sealed class CameraPoseEstimator(StepBuilder step, Value guess, Noise motion)
{
    // So many of each kind, evenly chosen, fix a pose well enough.
    private const int ResectedSightings = 128;

    // Three mapped landmarks fit any pose; twice as many show that it is right, and so carry the map's scale on.
    private const int MinInliers = 6;

    // If more of them than this are far off, it is not they that are wrong: a loop has closed, or the pose is lost.
    private const double MaxOutlierFraction = 0.25;

    private readonly Dictionary<int, Pose3> posesInMap = [];

    // If this step starts a map: the poses that two-view initialisation has found, by step.
    private Dictionary<int, Pose3>? initialPoses;
    private Pose3? estimate;

    public Value Pose => estimate is { } pose ? pose : guess;

    /// <summary>How many mapped landmarks are seen where the pose expects them.</summary>
    public int InlierCount { get; private set; }

    /// <summary>Whether so many landmarks agree on the pose that one which does not is wrong.</summary>
    public bool IsWellConstrained { get; private set; }

    public bool StartsMap => initialPoses is not null;

    private Pose3 GuessInMap => step.Prepared is { Step: >= 0 } last
        ? step.EarlierPose(last.Step).AsPose3() * last.Pose.Between(guess).AsPose3()
        : guess.AsPose3();

    private BaselineCheck Baselines => field ??= new(step, GuessInMap, motion);

    public Value PoseAt(int index) => index == step.Step ? Pose : step.EarlierPose(index);

    /// <summary>Moves the pose to where a camera's sightings put it.</summary>
    public void Estimate(Correspondence[] seen)
    {
        // The rays' errors have false minima that are as near as a poor guess. So the points go first, alone.
        var resection = new Resection(GuessInMap, motion);
        foreach (var sighting in Sample(seen, sighting => sighting.MapPoint is not null))
            resection.AddMapped(sighting.MapPoint!.Value, sighting.Observation);
        var byPoints = resection.Solve(estimate ?? GuessInMap);

        InlierCount = seen.Count(sighting => sighting.IsInlier(byPoints));
        initialPoses = InlierCount < MinInliers ? InitializeFromTwoViews(seen) : null;
        IsWellConstrained = InlierCount >= MinInliers && HasFewOutliers(seen, byPoints);
        if (initialPoses is not null)
        {
            estimate = initialPoses[step.Step];
            return;
        }

        foreach (var sighting in Sample(seen, HasBaseline))
            resection.AddUnmapped(ViewOf(sighting.Earlier[0]), sighting.Observation);
        estimate = resection.Solve(byPoints);
    }

    /// <summary>Those of a track's sightings whose poses are known well enough to triangulate from.</summary>
    public ImmutableArray<HeldSighting> UsableViews(ImmutableArray<HeldSighting> track) =>
        initialPoses is null ? track : track.RemoveAll(sighting => !initialPoses.ContainsKey(sighting.Step));

    /// <param name="track">A camera's earlier sightings, the oldest first.</param>
    /// <returns>Null if the views give no point, or none whose scale can be trusted.</returns>
    public Triangulation? Triangulate(ImmutableArray<HeldSighting> track, in HeldSighting latest)
    {
        var earlier = UsableViews(track);
        if (earlier.IsEmpty)
            return null;
        var views = new CameraView[earlier.Length + 1];
        for (var at = 0; at < views.Length; at++)
            views[at] = ViewOf(at < earlier.Length ? earlier[at] : latest);
        var found = Triangulation.Of(views);
        return found is not null && HasScale(earlier[0].Step, latest.Step, latest.Observation) ? found : null;
    }

    /// <summary>
    /// Puts a landmark in the map, with those of its sightings that could see it there. The poses are those that it was
    /// triangulated from; by any others it might lose a view that it needs, and be undetermined.
    /// </summary>
    public void AddLandmark(string name, Point3 position, ImmutableArray<HeldSighting> earlier, in HeldSighting latest)
    {
        var key = step.Place(name, position);
        step.Observe(latest.Step, key, latest.Observation);
        foreach (var (seenAt, observation) in UsableViews(earlier))
            if (observation.Model is not CameraModel camera || camera.CanSee(PoseOfView(seenAt).ToLocal(position)))
                step.Observe(seenAt, key, observation);
    }

    private static bool IsStereo(in Observation observation) => observation.Model is CameraModel { IsStereo: true };

    private static bool HasFewOutliers(Correspondence[] seen, Pose3 pose)
    {
        var mapped = seen.Count(sighting => sighting.MapPoint is not null);
        var plausible = seen.Count(sighting => sighting.IsInlier(pose, PixelOutliers.GrossSigmas));
        return plausible >= (1 - MaxOutlierFraction) * mapped;
    }

    private static IEnumerable<Correspondence> Sample(Correspondence[] seen, Predicate<Correspondence> isOfKind)
    {
        var all = Array.FindAll(seen, isOfKind);
        var stride = 1 + all.Length / ResectedSightings;
        return all.Where((_, at) => at % stride == 0);
    }

    private Dictionary<int, Pose3>? InitializeFromTwoViews(Correspondence[] seen)
    {
        var monocular = seen.Where(sighting => !IsStereo(sighting.Observation));
        return TwoViewInitializer.Find(step, monocular, GuessInMap, motion, Baselines)?.Poses();
    }

    private bool HasBaseline(Correspondence sighting) =>
        !sighting.Earlier.IsEmpty && HasScale(sighting.Earlier[0].Step, step.Step, sighting.Observation);

    private bool HasScale(int one, int other, in Observation latest)
    {
        var mapGivesScale = InlierCount >= MinInliers || StartsMap;
        // Two sightings from one pose are by two cameras, whose mounts are exact.
        var rigGivesScale = IsStereo(latest) || one == other;
        return mapGivesScale || rigGivesScale || Baselines.IsSignificant(int.Min(one, other), int.Max(one, other));
    }

    private CameraView ViewOf(in HeldSighting sighting) => new(PoseOfView(sighting.Step), sighting.Observation);

    private Pose3 PoseOfView(int index)
    {
        if (index > step.Prepared.Step)
            return Pose.AsPose3();
        if (initialPoses is not null && initialPoses.TryGetValue(index, out var initial))
            return initial;
        if (!posesInMap.TryGetValue(index, out var pose))
        {
            pose = step.EarlierPose(index).AsPose3();
            posesInMap[index] = pose;
        }
        return pose;
    }
}
