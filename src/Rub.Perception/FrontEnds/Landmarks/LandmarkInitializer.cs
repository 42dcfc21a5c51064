using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// Decides which of a step's sightings enter the belief. A landmark whose depth is barely known would be thrown behind
/// its cameras, or out to infinity, by one Gauss-Newton step; it waits until its views fix the depth.
/// </summary>
internal sealed class LandmarkInitializer(StepBuilder step, HeldTracks held, CameraPoseEstimator viewpoint)
{
    private readonly Dictionary<string, Point3> startsByBearings = [];

    public HeldTracks Held { get; private set; } = held;

    public void Abandon(Func<string, bool> isOver) => Held = Held.Abandon(Held.All.Keys.Where(isOver));

    /// <summary>A camera's sightings from the newest pose, each with what is known of its landmark.</summary>
    public Correspondence[] Correspondences(ImmutableArray<Sighting> sightings) =>
    [
        .. sightings.Where(seen => step.StepOf(seen) == step.Step && seen.Observation.Model is CameraModel)
            .Select(seen => step.Names.TryGetKey(seen.Landmark!, out var key)
                ? new Correspondence(seen.Observation, step.PositionOf(key), [])
                : new Correspondence(seen.Observation, null, ByCamera(Held[seen.Landmark!]))),
    ];

    /// <summary>
    /// Finds the start of each new landmark that comes with several bearings, whose ranges are only guesses.
    /// </summary>
    public void TriangulateBearings(ImmutableArray<Sighting> sightings)
    {
        foreach (var landmark in sightings.GroupBy(seen => seen.Landmark!))
        {
            if (step.Names.TryGetKey(landmark.Key, out _) || !landmark.All(seen => seen.Observation.IsBearingOnly()))
                continue;
            HeldSighting[] bearings =
                [.. landmark.Select(seen => new HeldSighting(step.StepOf(seen), seen.Observation))];
            startsByBearings[landmark.Key] = BearingTriangulation.Best(
                Array.ConvertAll(bearings, RayOf), Locate(bearings[0])!.Value);
        }
    }

    /// <param name="mustRepeat">A new landmark needs a second sighting, as the first may be clutter.</param>
    public void Admit(string name, in HeldSighting sighting, bool mustRepeat)
    {
        var observation = sighting.Observation;
        if (!IsPossible(observation))
        {
            Held = mustRepeat || step.Names.TryGetKey(name, out _) ? Held : Held.Note(name);
            return;
        }
        if (step.Names.TryGetKey(name, out var key))
        {
            if (observation.Model is not CameraModel || (IsInFront(key, sighting) && !IsStray(key, sighting)))
                step.Observe(sighting.Step, key, observation);
            return;
        }
        var earlier = Held[name];
        var found = observation.Model is CameraModel ? viewpoint.Triangulate(ByCamera(earlier), sighting) : null;
        if (found?.WorstError > PixelOutliers.GrossSigmas
            && IsNewPixel(sighting)
            && (viewpoint.IsWellConstrained || viewpoint.StartsMap))
        {
            // Nothing says which of its views is the stray one, so the track begins again.
            Held = Held.Release(name).Add(name, sighting);
            return;
        }
        // Two views can agree by chance, along the epipolar line.
        // While the map holds the pose, there is time for a third.
        var leastEarlier = viewpoint.IsWellConstrained && IsNewPixel(sighting) ? 2 : mustRepeat ? 1 : 0;
        var position = earlier.Length < leastEarlier ? null
            : startsByBearings.TryGetValue(name, out var start) ? start
            : found?.IsWithin(DepthLimits.ByViews(observation)) == true ? found.Value.Point
            : observation.Model is not CameraModel || HasClearDisparity(observation) ? Locate(sighting)
            : null;
        if (position is { } point)
            viewpoint.AddLandmark(name, point, earlier, sighting);
        Held = position is null ? Held.Add(name, sighting) : Held.Release(name);
    }

    private static ImmutableArray<HeldSighting> ByCamera(ImmutableArray<HeldSighting> track) =>
        track.RemoveAll(sighting => sighting.Observation.Model is not CameraModel);

    private static bool IsPossible(in Observation observation) =>
        observation.Model is not CameraModel { IsStereo: true } camera
            || (camera.Locate(observation.Reading) is { } local && camera.CanSee(local));

    private static bool HasClearDisparity(in Observation observation) =>
        observation.Model is CameraModel { IsStereo: true }
        && observation.DisparityInSigmas() * DepthLimits.ByDisparity >= 1;

    private bool IsNewPixel(in HeldSighting sighting) =>
        sighting.Step == step.Step && sighting.Observation.Model is CameraModel { IsStereo: false };

    private bool IsInFront(Key landmark, in HeldSighting sighting) =>
        sighting.Observation.Model.CanSee(viewpoint.PoseAt(sighting.Step).ToLocal(step.PositionOf(landmark)));

    private bool IsStray(Key landmark, in HeldSighting sighting) =>
        viewpoint.IsWellConstrained
        && IsNewPixel(sighting)
        && PixelOutliers.IsOutlier(step, landmark, sighting.Observation, viewpoint.Pose.AsPose3());

    private Point3? Locate(in HeldSighting sighting) =>
        sighting.Observation.Model.Locate(sighting.Observation.Reading) is { } local
            ? viewpoint.PoseAt(sighting.Step).ToWorld(local)
            : null;

    private BearingRay RayOf(HeldSighting bearing) =>
        BearingRay.From(viewpoint.PoseAt(bearing.Step).AsPose2(), bearing.Observation.Reading.Y);
}
