using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds.Landmarks;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.FrontEnds.Navigation;
using Rub.Perception.FrontEnds.Vision;

namespace Rub.Perception.FrontEnds;

/// <summary>The Perceive phase and what it remembers. It is immutable, so a refused step leaves no trace.</summary>
internal sealed record FrontEnd : IRetentionHints
{
    // In steps: the most that a robot holds for perception's sake.
    private const int MaxNeeded = 400;

    private const int SpareBeacons = 16;

    // How far a pose without odometry may be from its first estimate.
    private static readonly Noise UnmeasuredInPlane = Noise.FromSigmas(10, 10, 1),
        UnmeasuredInSpace = Noise.FromSigmas(10, 10, 10, 1, 1, 1);

    public LandmarkNames Landmarks { get; init; } = LandmarkNames.None;

    public HeldTracks Held { get; init; } = HeldTracks.None;

    public ObservationLabels Labels { get; init; } = ObservationLabels.None;

    public DataAssociation Associator { get; init; } = new();

    public FeatureTracker Tracker { get; init; } = new();

    public LaserFrontEnd Laser { get; init; } = new();

    public NavigationFrontEnd Navigation { get; init; } = new();

    public SightingCounts Tally { get; private init; }

    public LeftOut LeftOut => Tally.LeftOut(Held, Tracker.HeldBack);

    /// <summary>The ids of those whose ranges are held back, in order.</summary>
    public IReadOnlyList<string> WaitingBeacons =>
        [.. Held.All.Where(track => track.Value is [{ Observation.Model: RangeModel }, ..])
            .Select(track => track.Key).Order(StringComparer.Ordinal)];

    /// <summary>A beacon is often silent for a while, and takes long to place again.</summary>
    public int SpareLandmarks => Navigation.IsInUse ? SpareBeacons : 0;

    /// <summary>A sighting that is held back will need its pose.</summary>
    public bool IsNonKeyframe(int step) =>
        Laser.Tracking is not null && !Held.All.Values.Any(track => track.Any(seen => seen.Step == step));

    /// <summary>The heading is found from the last seconds, and a beacon from all its ranges that wait.</summary>
    public int OldestNeeded(int newest)
    {
        var oldest = Navigation is { LacksHeading: true, IsInUse: true }
            ? Navigation.Times.FirstWithin(YawInitializer.LongWindow)
            : newest;
        foreach (var track in Held.All.Values)
            if (track is [{ Observation.Model: RangeModel } first, ..])
                oldest = int.Min(oldest, first.Step);
        return int.Max(oldest, newest - MaxNeeded);
    }

    /// <summary>An image's features are only ever tracked from frame to frame.</summary>
    public bool IsTransient(Key landmark) => GeneratedIds.IsFeature(Landmarks[landmark]);

    public bool Covers(Key place, Key pose, in Value offset) => Laser.Covers(place, pose, offset);

    /// <summary>The frame's odometry; for a stereo image without any, the guess that the last motion repeats.</summary>
    public Motion? OdometryOf(Frame frame, int step) =>
        frame.Odometry ?? (frame.Image?.Camera.IsStereo == true && step > 0 ? Tracker.ConstantVelocityMotion : null);

    /// <summary>Turns a frame into an amendment of numbered variables, and gives the front end that follows.</summary>
    /// <param name="planned">The action of the prediction that will be repaired, if there is one.</param>
    public (Amendment Amendment, FrontEnd Next) Perceive(Frame frame, SlamState prepared, Motion? planned = null)
    {
        if (!NavigationStep.IsNeeded(Navigation, frame, prepared))
            return Perceive(frame, prepared, navigation: null);
        var navigation = new NavigationStep(Navigation, Laser, frame, prepared, planned);
        var (amendment, next) = Perceive(navigation.Frame, prepared, navigation);
        return (navigation.Finish(amendment, IsSurveyed), next with { Navigation = navigation.Next });

        bool IsSurveyed(Key key) => key.IsLandmark && Navigation.Surveyed(next.Landmarks[key]) is not null;
    }

    private (Amendment Amendment, FrontEnd Next) Perceive(Frame frame, SlamState prepared, NavigationStep? navigation)
    {
        frame = frame.Reanchored(prepared);
        var scanned = !frame.AddsNoPose && (frame.Scan is not null || Laser.Tracking is not null)
            ? new LaserStep(Laser, frame, prepared)
            : null;
        if (scanned?.MatchedTurn is { } turn)
            navigation?.Learn(turn);
        var odometry = scanned?.Motion ?? OdometryOf(frame, prepared.Step + 1);
        var tracked = frame.Image is { } image ? Tracker.Match(image) : null;
        var pose = frame.AddsNoPose ? prepared.Pose
            : (tracked?.Motion is { } seen ? seen : odometry?.Delta) is { } moved ? prepared.Pose.Compose(moved)
            : FirstEstimate.Of(frame, prepared, Landmarks);
        var given = new Amendment
        {
            Pose = frame.AddsNoPose ? null : new(prepared.NextPoseKey, pose),
            Motion = scanned?.Factor ?? odometry?.After(prepared),
            Variables = frame.Variables,
            Added = scanned is null ? frame.Factors : frame.Factors.AddRange(scanned.Found),
            Retain = frame.Retain,
            Removed = prepared.IdsOf(
                frame.RetractedLabels.IsEmpty ? frame.Retracted : [.. frame.Retracted, .. Labelled(frame, prepared)]),
        };
        var newest = frame.AddsNoPose ? prepared.Step : prepared.Step + 1;
        var next = Labels.After(frame, newest) is var labels && labels == Labels
            ? this
            : this with { Labels = labels, Held = Held.Without(frame.RetractedLabels) };
        next = scanned is null ? next : next with { Laser = scanned.Next };
        if (frame.Sightings.IsEmpty && frame.Image is null)
            return (given, next);

        var step = new StepBuilder(prepared, Landmarks, newest) { Given = frame.Factors };
        odometry ??= new(
            prepared.Pose.Between(pose), prepared.Space == Space.Planar ? UnmeasuredInPlane : UnmeasuredInSpace);
        var viewpoint = new CameraPoseEstimator(step, pose, odometry.Noise);
        next = next.TakeLandmarks(frame, tracked, step, viewpoint, odometry, navigation);
        // The new landmarks were placed from the viewpoint, so the pose must start there too.
        if (step.AddsPose && step.Landmarks.Count > 0)
            given = given with { Pose = new(prepared.NextPoseKey, viewpoint.Pose) };
        return (step.AddTo(given), next);
    }

    /// <summary>A label has no factor if its sighting is still held back, or was dropped.</summary>
    private IEnumerable<Factor> Labelled(Frame frame, SlamState prepared) => frame.RetractedLabels.SelectMany(label =>
        Labels.Steps.TryGetValue(label, out var step)
            ? prepared.Belief.FactorsOn(Key.Pose(prepared.Space, step)).Concat(prepared.Outliers.Rejected.Values)
                .Where(factor => factor.Label == label)
            : throw prepared.Missing($"observation '{label}'"));

    private FrontEnd TakeLandmarks(
        Frame frame,
        Ransac? tracked,
        StepBuilder step,
        CameraPoseEstimator viewpoint,
        Motion odometry,
        NavigationStep? navigation)
    {
        RequireUsable(frame.Sightings, step.Prepared.Space);
        var others = navigation is null ? frame.Sightings : frame.Sightings.RemoveAll(IsRange);
        var next = others.IsEmpty ? this : TakeSightings(others, step, viewpoint, odometry);
        var surveys = 0;
        if (frame.Sightings.Length - others.Length is > 0 and var ranges)
        {
            var beacons = new Beacons(step, next.Held, navigation!, viewpoint.Pose);
            beacons.Take(frame.Sightings.Where(IsRange));
            step.Factors.AddRange(beacons.Surveys);
            surveys = beacons.Surveys.Count;
            next = next with
            {
                Held = beacons.Held,
                Tally = next.Tally with { Named = next.Tally.Named + ranges, Selects = true },
            };
        }
        if (frame.Image is not null)
        {
            var (tracker, features) = Tracker.Update(frame.Image, tracked!, step, viewpoint);
            next = next with
            {
                Tracker = tracker,
                Tally = next.Tally with { Features = next.Tally.Features + features, Selects = true }
            };
        }
        return next with
        {
            Landmarks = step.Names,
            Tally = next.Tally with { Factors = Tally.Factors + step.Factors.Count - surveys - step.Retracted.Count }
        };
    }

    private static bool IsRange(Sighting sighting) => sighting.Observation.Model is RangeModel;

    private void RequireUsable(ImmutableArray<Sighting> sightings, Space space)
    {
        if (sightings.Any(sighting => sighting.Observation.Model.Space != space))
            throw new InputException(
                $"an observation's type is not one for a robot with a {(space == Space.Planar ? 2 : 3)}D pose");
        foreach (var (name, _) in sightings)
            if (name is not null && GeneratedIds.Contains(name) && !Landmarks.TryGetKey(name, out _))
                throw new InputException(
                    $"landmark {name} is not in the map, and ids of that form are Rub's own; choose another");
    }

    private FrontEnd TakeSightings(
        ImmutableArray<Sighting> sightings, StepBuilder step, CameraPoseEstimator viewpoint, Motion odometry)
    {
        var nameless = sightings.Count(sighting => sighting.Landmark is null);
        var byCamera = sightings.Any(sighting => sighting.Observation.Model is CameraModel);
        var admission = new LandmarkInitializer(step, Held, viewpoint);
        if (nameless > 0)
            admission.Abandon(name => DataAssociation.HasExpired(name, Held, step.Step));
        var (named, associator) = nameless > 0
            ? Associator.Associate(step, odometry, sightings, admission.Held)
            : (sightings, Associator);
        if (byCamera && step.AddsPose)
            viewpoint.Estimate(admission.Correspondences(named));
        if (named.Any(sighting => sighting.Observation.IsBearingOnly()))
            admission.TriangulateBearings(named);
        for (var i = 0; i < named.Length; i++)
            admission.Admit(
                named[i].Landmark!,
                new(step.StepOf(named[i]), named[i].Observation),
                mustRepeat: sightings[i].Landmark is null);
        return this with
        {
            Held = admission.Held,
            Associator = nameless > 0 && step.AddsPose ? associator.MergeDuplicates(step, odometry, named) : associator,
            Tally = Tally with
            {
                Named = Tally.Named + sightings.Length - nameless,
                Nameless = Tally.Nameless + nameless,
                Selects = Tally.Selects || byCamera || nameless > 0,
            },
        };
    }
}
