using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds.Landmarks;
using Rub.Perception.FrontEnds.Vision;

namespace Rub.Perception.FrontEnds;

/// <summary>The Perceive phase and what it remembers. It is immutable, so a refused step leaves no trace.</summary>
internal sealed record FrontEnd
{
    // How far a pose without odometry may be from its first estimate.
    private static readonly Noise UnmeasuredInPlane = Noise.FromSigmas(10, 10, 1),
        UnmeasuredInSpace = Noise.FromSigmas(10, 10, 10, 1, 1, 1);

    public LandmarkNames Landmarks { get; init; } = LandmarkNames.None;

    public HeldTracks Held { get; init; } = HeldTracks.None;

    public Associator Associator { get; init; } = new();

    public Tracker Tracker { get; private init; } = new();

    public Tally Tally { get; private init; }

    public LeftOut LeftOut => Tally.LeftOut(Held);

    /// <summary>The frame's odometry; for a stereo image without any, the guess that the last motion repeats.</summary>
    public Motion? OdometryOf(Frame frame, int step) =>
        frame.Odometry ?? (frame.Image?.Camera.IsStereo == true && step > 0 ? Tracker.Coasting : null);

    /// <summary>Turns a frame into factors on numbered variables, and gives the front end that follows.</summary>
    /// <param name="future">The cached belief nearest to the odometry. What is perceived does not depend on it.</param>
    public (StepFactors Step, FrontEnd Next) Perceive(Frame frame, SlamState prepared, FutureBelief? future)
    {
        var odometry = OdometryOf(frame, prepared.Step + 1);
        var motion = odometry?.ToFactor(prepared.PoseKey, prepared.NextPoseKey);
        var tracked = frame.Image is { } image ? Tracker.Find(image) : null;
        var delta = tracked?.Motion is { } seen ? seen : odometry?.Delta;
        var pose = new Variable(
            prepared.NextPoseKey, delta is { } moved ? prepared.Pose.Compose(moved) : FirstEstimate(frame, prepared));
        if (frame.Sightings.IsEmpty && frame.Image is null)
            return (new(pose, motion, frame.Factors, []) { Retracted = frame.Retracted }, this);

        var step = new StepBuilder(prepared, Landmarks) { Given = frame.Factors };
        var admission = new Admission(step, Held, pose.Value);
        odometry ??= new(
            prepared.Pose.Between(pose.Value), prepared.Space == Space.Planar ? UnmeasuredInPlane : UnmeasuredInSpace);
        var next = frame.Sightings.IsEmpty ? this : TakeSightings(frame.Sightings, step, admission, odometry);
        if (frame.Image is not null)
        {
            var (tracker, features) = Tracker.Follow(frame.Image, tracked!, admission, odometry.Noise, step.Step);
            next = next with
            {
                Tracker = tracker,
                Tally = next.Tally with { Features = next.Tally.Features + features, Selects = true }
            };
        }
        next = next with
        {
            Landmarks = step.Names,
            Held = admission.Held,
            Tally = next.Tally with { Factors = Tally.Factors + step.Factors.Count - step.Retracted.Count }
        };
        var factors = new StepFactors(pose, motion, [.. frame.Factors, .. step.Factors], [.. step.Landmarks]);
        return (factors with { Retracted = [.. frame.Retracted, .. step.Retracted], Dropped = [.. step.Dropped] }, next);
    }

    private FrontEnd TakeSightings(ImmutableArray<Sighting> sightings, StepBuilder step, Admission admission, Motion odometry)
    {
        if (sightings.Any(sighting => sighting.Observation.Model.Space != step.Prepared.Space))
            throw new InputException(
                $"an observation's type is not one for a robot with a {(step.Prepared.Space == Space.Planar ? 2 : 3)}D pose");
        foreach (var (name, _) in sightings)
            if (name is not null && OwnNames.Contains(name) && !Landmarks.TryGetKey(name, out _))
                throw new InputException($"landmark {name} is not in the map, and ids of that form are Rub's own; choose another");
        var nameless = sightings.Count(sighting => sighting.Landmark is null);
        var byCamera = sightings.Any(sighting => sighting.Observation.Model is CameraModel);
        if (nameless > 0)
            admission.Abandon(name => Associator.HasExpired(name, Held, step.Step));
        var (named, associator) = nameless > 0 ? Associator.Name(step, odometry, sightings, admission.Held) : (sightings, Associator);
        if (byCamera)
            admission.Resect(named, odometry.Noise);
        for (var at = 0; at < named.Length; at++)
            admission.Take(named[at].Landmark!, named[at].Observation, mustRepeat: sightings[at].Landmark is null);
        return this with
        {
            Associator = nameless > 0 ? associator.Review(step, odometry, named) : associator,
            Tally = Tally with
            {
                Named = Tally.Named + sightings.Length - nameless,
                Nameless = Tally.Nameless + nameless,
                Selects = Tally.Selects || byCamera || nameless > 0,
            },
        };
    }

    private static Value FirstEstimate(Frame frame, SlamState prepared)
    {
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
