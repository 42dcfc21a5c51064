using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// Delayed initialisation: decides which of a step's sightings enter the belief. One Gauss-Newton step would throw a
/// landmark whose depth is barely known behind its cameras, or out to infinity, so it waits until its views fix that.
/// </summary>
internal sealed class LandmarkInitializer(StepBuilder step, HeldTracks held, CameraPoseEstimator camera)
{
    private readonly Dictionary<string, Point3> positionsByBearings = [];

    public HeldTracks Held { get; private set; } = held;

    public void Abandon(Func<string, bool> isOver) => Held = Held.Abandon(Held.All.Keys.Where(isOver));

    /// <summary>A camera's sightings from the newest pose, each with what is known of its landmark.</summary>
    public Correspondence[] Correspondences(ImmutableArray<Sighting> sightings) =>
    [
        .. sightings.Where(seen => step.StepOf(seen) == step.Step && seen.Observation.Model is CameraModel)
            .Select(CorrespondenceOf),
    ];

    /// <summary>Locates each new landmark that comes with several bearings, whose ranges are only guesses.</summary>
    public void TriangulateBearings(ImmutableArray<Sighting> sightings)
    {
        foreach (var landmark in sightings.GroupBy(seen => seen.Landmark!))
        {
            if (step.Names.TryGetKey(landmark.Key, out _) || !landmark.All(seen => seen.Observation.IsBearingOnly()))
                continue;
            var bearings = landmark.Select(seen => new HeldSighting(step.StepOf(seen), seen.Observation)).ToArray();
            var rays = Array.ConvertAll(bearings, RayOf);
            positionsByBearings[landmark.Key] = BearingTriangulation.Best(rays, Locate(bearings[0])!.Value);
        }
    }

    /// <param name="mustRepeat">A new landmark needs a second sighting, as the first may be clutter.</param>
    public void Admit(string name, in HeldSighting sighting, bool mustRepeat)
    {
        var isMapped = step.Names.TryGetKey(name, out var key);
        if (!IsPossible(sighting.Observation))
        {
            if (!mustRepeat && !isMapped)
                Held = Held.Note(name);
        }
        else if (!isMapped)
            ExtendTrack(name, sighting, mustRepeat);
        else if (sighting.Observation.Model is not CameraModel || IsUsablePixel(key, sighting))
            step.Observe(sighting.Step, key, sighting.Observation);
    }

    private static ImmutableArray<HeldSighting> ByCamera(ImmutableArray<HeldSighting> track) =>
        track.RemoveAll(sighting => sighting.Observation.Model is not CameraModel);

    private static bool IsPossible(in Observation observation)
    {
        if (observation.Model is not CameraModel { IsStereo: true } stereo)
            return true;
        return stereo.Locate(observation.Reading) is { } local && stereo.CanSee(local);
    }

    private static bool HasClearDisparity(in Observation observation) =>
        observation.Model is CameraModel { IsStereo: true }
        && observation.DisparityInSigmas() * DepthLimits.ByDisparity >= 1;

    private Correspondence CorrespondenceOf(Sighting seen) => step.Names.TryGetKey(seen.Landmark!, out var key)
        ? new(seen.Observation, step.PositionOf(key), [])
        : new(seen.Observation, null, ByCamera(Held[seen.Landmark!]));

    /// <summary>Maps a new landmark if this sighting locates it, and otherwise holds the sighting back.</summary>
    private void ExtendTrack(string name, in HeldSighting sighting, bool mustRepeat)
    {
        var earlier = Held[name];
        var triangulation =
            sighting.Observation.Model is CameraModel ? camera.Triangulate(ByCamera(earlier), sighting) : null;
        var hasOutlier = triangulation is { WorstError: > PixelOutliers.GrossSigmas };
        if (hasOutlier && IsNewPixel(sighting) && (camera.IsWellConstrained || camera.StartsMap))
        {
            // Nothing says which of its views is the outlier, so the track begins again.
            Held = Held.Release(name).Add(name, sighting);
            return;
        }
        var isConfirmed = earlier.Length >= MinEarlierSightings(sighting, mustRepeat);
        if (isConfirmed && InitialPosition(name, sighting, triangulation) is { } position)
        {
            camera.AddLandmark(name, position, earlier, sighting);
            Held = Held.Release(name);
        }
        else
            Held = Held.Add(name, sighting);
    }

    private int MinEarlierSightings(in HeldSighting sighting, bool mustRepeat)
    {
        // Two views can agree by chance, along the epipolar line. While the map fixes the pose, a third can be awaited.
        if (camera.IsWellConstrained && IsNewPixel(sighting))
            return 2;
        return mustRepeat ? 1 : 0;
    }

    /// <returns>Null while the depth is too uncertain.</returns>
    private Point3? InitialPosition(string name, in HeldSighting sighting, Triangulation? triangulation)
    {
        var observation = sighting.Observation;
        if (positionsByBearings.TryGetValue(name, out var byBearings))
            return byBearings;
        if (triangulation is { } found && found.IsWithin(DepthLimits.ByViews(observation)))
            return found.Point;
        return observation.Model is not CameraModel || HasClearDisparity(observation) ? Locate(sighting) : null;
    }

    private bool IsNewPixel(in HeldSighting sighting) =>
        sighting.Step == step.Step && sighting.Observation.Model is CameraModel { IsStereo: false };

    private bool IsUsablePixel(Key landmark, in HeldSighting sighting) =>
        IsInFront(landmark, sighting) && !IsOutlier(landmark, sighting);

    private bool IsInFront(Key landmark, in HeldSighting sighting) =>
        sighting.Observation.Model.CanSee(camera.PoseAt(sighting.Step).ToLocal(step.PositionOf(landmark)));

    private bool IsOutlier(Key landmark, in HeldSighting sighting) =>
        camera.IsWellConstrained
        && IsNewPixel(sighting)
        && PixelOutliers.IsOutlier(step, landmark, sighting.Observation, camera.Pose.AsPose3());

    private Point3? Locate(in HeldSighting sighting) =>
        sighting.Observation.Model.Locate(sighting.Observation.Reading) is { } local
            ? camera.PoseAt(sighting.Step).ToWorld(local)
            : null;

    private BearingRay RayOf(HeldSighting bearing) =>
        BearingRay.From(camera.PoseAt(bearing.Step).AsPose2(), bearing.Observation.Reading.Y);
}
