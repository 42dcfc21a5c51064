using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Association;

/// <summary>
/// Decides which of a camera's sightings enter the belief. A landmark whose depth is barely known would be thrown behind its
/// cameras, or out to infinity, by one Gauss-Newton step; it waits until its views fix the depth.
/// </summary>
internal sealed class CameraAdmission(StepBuilder step, HeldTracks held, Pose3 pose)
{
    // The standard deviation of a new landmark's distance may be this share of it. A stereo rig's baseline is exact,
    // where one camera's comes from poses that are estimates themselves.
    private const double MaxStereoDepthError = 0.5, MaxMonocularDepthError = 0.1;

    // In sigmas: views that disagree by more than this are taken to be that much noisier.
    private const double UsualError = 2;

    // So many, evenly chosen, fix a pose well enough for triangulating.
    private const int ResectedSightings = 128;

    private Pose3 pose = pose;

    public HeldTracks Held { get; private set; } = held;

    /// <summary>Moves the pose to where these sightings put it.</summary>
    public void Resect(List<Sighting> sightings, Noise uncertainty)
    {
        var resection = new Resection();
        var stride = 1 + sightings.Count / ResectedSightings;
        foreach (var (name, observation) in sightings.Where((_, at) => at % stride == 0))
            if (step.Names.TryGetKey(name!, out var key))
                resection.AddMapped(step.PositionOf(key), observation);
            else if (Held[name!] is [var first, ..])
                resection.AddUnmapped(ViewOf(first), observation);
        pose = resection.Solve(pose, uncertainty);
    }

    public void Take(string name, in Observation observation)
    {
        var camera = (CameraModel)observation.Model;
        var local = camera.Locate(observation.Reading);
        if (camera.IsStereo && !(local is { } point && camera.CanSee(point)))
            return;
        if (step.Names.TryGetKey(name, out var key))
        {
            if (camera.CanSee(pose.ToLocal(step.PositionOf(key))))
                step.Observe(step.Step, key, observation);
            return;
        }

        var earlier = Held[name];
        var position = !earlier.IsEmpty ? Triangulate(earlier, observation)
            : camera.IsStereo && observation.DisparityInSigmas() * MaxStereoDepthError >= 1 ? pose.ToWorld(local!.Value)
            : null;
        if (position is null)
        {
            Held = Held.Add(name, new(step.Step, observation));
            return;
        }
        key = step.Place(name, position.Value);
        step.Observe(step.Step, key, observation);
        foreach (var sighting in earlier)
            step.Observe(sighting.Step, key, sighting.Observation);
        Held = earlier.IsEmpty ? Held : Held.Release(name);
    }

    private Point3? Triangulate(ImmutableArray<HeldSighting> earlier, in Observation now)
    {
        View[] views = [.. earlier.Select(ViewOf), new(pose, now)];
        var limit = views[^1].Camera.IsStereo ? MaxStereoDepthError / 2 : MaxMonocularDepthError;
        return Triangulation.Of(views) is { } found && found.DepthError * double.Max(1, found.WorstError / UsualError) <= limit ? found.Point : null;
    }

    private View ViewOf(HeldSighting sighting) => new(sighting.Step == step.Step ? pose : step.EarlierPose(sighting.Step).AsPose3(), sighting.Observation);
}
