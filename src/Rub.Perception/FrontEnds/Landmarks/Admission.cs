using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// Decides which of a step's sightings enter the belief. A landmark whose depth is barely known would be thrown behind its
/// cameras, or out to infinity, by one Gauss-Newton step; it waits until its views fix the depth.
/// </summary>
internal sealed class Admission(StepBuilder step, HeldTracks held, Value pose)
{
    // The standard deviation of a new landmark's distance may be this share of it. A stereo rig's baseline is exact,
    // where one between views comes from poses that are estimates themselves.
    private const double MaxDisparityError = 0.5, MaxStereoViewsError = 0.25, MaxMonocularError = 0.1;

    // An image has features to spare, and a map of the firmer ones needs far less relinearising. Two views of a feature
    // can agree by chance, along the epipolar line; three seldom do.
    private const double MaxMonocularFeatureError = 0.045;
    private const int MinFeatureViews = 3;

    // In sigmas. Views that disagree by more than the first are taken to be that much noisier;
    // a matched feature that is further from its landmark than the second is a mismatch.
    private const double UsualError = 2, Mismatch = 3;

    // So many, evenly chosen, fix a pose well enough for triangulating.
    private const int ResectedSightings = 128;

    // Fewer mapped landmarks in view than this do not hold a camera.
    private const int MinMapped = 20;

    private readonly Dictionary<string, Point3> startsByBearings = [];
    private Value pose = pose;
    private bool isHeldByMap;

    public HeldTracks Held { get; private set; } = held;

    public void Hold(string name, HeldSighting sighting) => Held = Held.Add(name, sighting);

    public void Abandon(Func<string, bool> isOver) => Held = Held.Abandon(Held.All.Keys.Where(isOver));

    /// <summary>Moves the pose to where a camera's sightings put it.</summary>
    public void Resect(IReadOnlyList<Sighting> sightings, Noise uncertainty)
    {
        var resection = new Resection();
        for (var at = 0; at < sightings.Count; at += 1 + sightings.Count / ResectedSightings)
            if (sightings[at] is not ({ } name, { Model: CameraModel } observation))
                continue;
            else if (step.Names.TryGetKey(name, out var key))
                resection.AddMapped(step.PositionOf(key), observation);
            else if (Held[name] is [{ Observation.Model: CameraModel } first, ..])
                resection.AddUnmapped(ViewOf(first), observation);
        isHeldByMap = sightings.Where(seen => step.Names.TryGetKey(seen.Landmark!, out _)).Skip(MinMapped - 1).Any();
        pose = resection.Solve(pose.AsPose3(), uncertainty);
    }

    /// <summary>Finds the start of each new landmark that comes with several bearings, whose ranges are only guesses.</summary>
    public void CrossBearings(ImmutableArray<Sighting> sightings)
    {
        foreach (var landmark in sightings.GroupBy(seen => seen.Landmark!))
        {
            if (step.Names.TryGetKey(landmark.Key, out _) || !landmark.All(seen => seen.Observation.IsBearingOnly()))
                continue;
            HeldSighting[] bearings = [.. landmark.Select(seen => new HeldSighting(step.StepOf(seen), seen.Observation))];
            startsByBearings[landmark.Key] = BearingFit.Best(Array.ConvertAll(bearings, RayOf), Locate(bearings[0])!.Value);
        }
    }

    /// <param name="mustRepeat">A new landmark needs a second sighting, as the first may be clutter.</param>
    public void Take(string name, in HeldSighting sighting, bool mustRepeat)
    {
        var observation = sighting.Observation;
        if (!IsPossible(observation))
        {
            Held = mustRepeat || step.Names.TryGetKey(name, out _) ? Held : Held.Note(name);
            return;
        }
        if (step.Names.TryGetKey(name, out var key))
        {
            if (observation.Model.CanSee(PoseAt(sighting.Step).ToLocal(step.PositionOf(key))))
                step.Observe(sighting.Step, key, observation);
            return;
        }
        var earlier = Held[name];
        var position = earlier.IsEmpty && mustRepeat ? null
            : startsByBearings.TryGetValue(name, out var start) ? start
            : observation.Model is not CameraModel || (earlier.IsEmpty && HasClearDisparity(observation)) ? Locate(sighting)
            : earlier.IsEmpty ? null
            : FixedPoint(Triangulate(earlier, sighting), observation, MaxMonocularError)
                ?? (HasClearDisparity(observation) ? Locate(sighting) : null);
        PlaceOrHold(name, position, earlier, sighting);
    }

    /// <summary>Takes a feature that was matched between images, and so may be wrong.</summary>
    /// <returns>False if it does not fit its track, which then ends.</returns>
    public bool TryTakeFeature(string name, in Observation observation)
    {
        if (step.Names.TryGetKey(name, out var key))
        {
            var local = pose.ToLocal(step.PositionOf(key));
            var fits = observation.Model.CanSee(local) && observation.WhitenedError(local, out _).Length <= Mismatch;
            if (fits)
                step.Observe(step.Step, key, observation);
            return fits;
        }
        var (earlier, sighting) = (Held[name], new HeldSighting(step.Step, observation));
        // Until landmarks hold the poses, those between a track's ends are as far out as the odometry, and cannot judge it.
        var found = Triangulate(isHeldByMap ? earlier : [.. earlier.Take(1)], sighting);
        if (found?.WorstError > UsualError)
            return false;
        var position = !isHeldByMap ? FixedPoint(found, observation, MaxMonocularError)
            : earlier.Length + 1 >= MinFeatureViews ? FixedPoint(found, observation, MaxMonocularFeatureError)
            : null;
        PlaceOrHold(name, position, earlier, sighting);
        return true;
    }

    private static bool IsPossible(in Observation observation) =>
        observation.Model is not CameraModel { IsStereo: true } camera
            || (camera.Locate(observation.Reading) is { } local && camera.CanSee(local));

    private static bool HasClearDisparity(in Observation observation) =>
        observation.Model is CameraModel { IsStereo: true } && observation.DisparityInSigmas() * MaxDisparityError >= 1;

    private static Point3? FixedPoint(Triangulation? triangulation, in Observation now, double monocularLimit)
    {
        var limit = now.Model is CameraModel { IsStereo: true } ? MaxStereoViewsError : monocularLimit;
        return triangulation is { } found && found.DepthError * double.Max(1, found.WorstError / UsualError) <= limit
            ? found.Point
            : null;
    }

    private void PlaceOrHold(string name, Point3? position, ImmutableArray<HeldSighting> earlier, in HeldSighting latest)
    {
        if (position is null)
        {
            Hold(name, latest);
            return;
        }
        var key = step.Place(name, position.Value);
        step.Observe(latest.Step, key, latest.Observation);
        foreach (var sighting in earlier)
            if (sighting.Observation.Model.CanSee(PoseAt(sighting.Step).ToLocal(position.Value)))
                step.Observe(sighting.Step, key, sighting.Observation);
        Held = Held.Release(name);
    }

    private Point3? Locate(in HeldSighting sighting) =>
        sighting.Observation.Model.Locate(sighting.Observation.Reading) is { } local ? PoseAt(sighting.Step).ToWorld(local) : null;

    private Triangulation? Triangulate(ImmutableArray<HeldSighting> earlier, in HeldSighting latest) =>
        Triangulation.Of(
            [.. earlier.Where(sighting => sighting.Observation.Model is CameraModel).Select(ViewOf), ViewOf(latest)]);

    private BearingRay RayOf(HeldSighting bearing) => BearingRay.From(PoseAt(bearing.Step).AsPose2(), bearing.Observation.Reading.Y);

    private View ViewOf(HeldSighting sighting) => new(PoseAt(sighting.Step).AsPose3(), sighting.Observation);

    private Value PoseAt(int index) => index == step.Step ? pose : step.EarlierPose(index);
}
