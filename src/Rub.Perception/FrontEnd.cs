using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Association;

namespace Rub.Perception;

/// <summary>The Perceive phase and what it remembers. It is immutable, so a refused step leaves no trace.</summary>
internal sealed record FrontEnd
{
    // How far a pose without odometry may be from its first estimate.
    private static readonly Noise Unmeasured = Noise.FromSigmas(10, 10, 10, 1, 1, 1);

    public LandmarkNames Landmarks { get; init; } = LandmarkNames.None;

    public HeldTracks Held { get; init; } = HeldTracks.None;

    /// <summary>How many sightings have come, and how many of them have become factors.</summary>
    public (long Received, long Used) Sightings { get; private init; }

    /// <summary>Whether any sighting so far has been of a kind that may be left out.</summary>
    public bool ChoosesSightings { get; private init; }

    public LeftOut LeftOut
    {
        get
        {
            var (unused, held) = (Sightings.Received - Sightings.Used, Held.All.Values.Sum(track => track.Length));
            return new(held, unused - held, unused, Held.All.Count + Held.Abandoned);
        }
    }

    /// <summary>Turns a frame into factors on numbered variables, and gives the front end that follows.</summary>
    /// <param name="future">The cached belief nearest to the odometry, if there is one.</param>
    public (StepFactors Step, FrontEnd Next) Perceive(Frame frame, SlamState prepared, FutureBelief? future)
    {
        var pose = new Variable(prepared.NextPoseKey, FirstEstimate(frame, prepared));
        var motion = frame.Odometry?.ToFactor(prepared.PoseKey, pose.Key);
        if (frame.Sightings.IsEmpty)
            return (new(pose, motion, frame.Factors, []) { Retracted = frame.Retracted }, this);

        var step = new StepBuilder(prepared, Landmarks);
        List<Sighting> seenByCamera = [];
        foreach (var sighting in frame.Sightings)
            if (sighting.Landmark is null)
                throw new InputException("an observation needs a landmark's id");
            else if (sighting.Observation.Model is CameraModel)
                seenByCamera.Add(sighting);
            else
                Take(step, pose.Value, sighting.Landmark, sighting.Observation);
        var held = seenByCamera.Count == 0 ? Held : Admit(step, pose.Value, frame.Odometry, seenByCamera);

        var next = this with
        {
            Landmarks = step.Names,
            Held = held,
            ChoosesSightings = ChoosesSightings || seenByCamera.Count > 0,
            Sightings = (Sightings.Received + frame.Sightings.Length, Sightings.Used + step.Factors.Count),
        };
        return (new(pose, motion, [.. frame.Factors, .. step.Factors], [.. step.Landmarks]) { Retracted = frame.Retracted }, next);
    }

    private static void Take(StepBuilder step, in Value pose, string name, in Observation observation)
    {
        if (!step.Names.TryGetKey(name, out var key))
            key = step.Place(name, pose.ToWorld(observation.Model.Locate(observation.Reading)!.Value));
        step.Observe(step.Step, key, observation);
    }

    private HeldTracks Admit(StepBuilder step, in Value pose, Motion? odometry, List<Sighting> sightings)
    {
        if (pose.Space != Space.Spatial)
            throw new InputException("a camera's observations need a robot with a 3D pose");
        var admission = new CameraAdmission(step, Held, pose.AsPose3());
        admission.Resect(sightings, odometry?.Noise ?? Unmeasured);
        foreach (var (name, observation) in sightings)
            admission.Take(name!, observation);
        return admission.Held;
    }

    private static Value FirstEstimate(Frame frame, SlamState prepared)
    {
        if (frame.Odometry is { } odometry)
            return prepared.Pose.Compose(odometry.Delta);
        if (frame.Start is { } start)
            return start;
        var next = prepared.NextPoseKey;
        return frame.Factors.OfType<RelativePoseFactor>().FirstOrDefault(link => link.To == next || link.From == next) switch
        {
            null => prepared.Pose,
            var link when link.To == next => prepared.Belief.Estimate(link.From).Compose(link.Measured),
            var link => prepared.Belief.Estimate(link.To).Compose(link.Measured.Inverse()),
        };
    }
}
