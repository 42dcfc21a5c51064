using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>
/// What the steps so far teach about the next. It decides what is lifted, predicted and planned on, and so how long an update
/// takes, never what the posterior is.
/// </summary>
internal sealed record StepStatistics
{
    // Below one half, because a factor that is kept saves more than a wrong one costs a method that repairs the prediction.
    private const double Likely = 0.4;

    private ClosureStatistics closures = new();
    private LandmarkStatistics sightings = new();
    private HitRates closureRates = new(ClosureStatistics.Situations), sightingRates = new(LandmarkStatistics.Situations);
    private Prospect[] poseProspects = [], landmarkProspects = [];
    private SpatialGrid? poses;
    private Value? lastMotion;

    public static StepStatistics None { get; } = new();

    public SpatialGrid? Landmarks { get; private init; }

    /// <summary>Learnt only with a declared sensor, and then by every method, so that all plan alike.</summary>
    public Absences Absent { get; private init; } = Absences.None;

    public int OldestTrackedPose => sightings.OldestTrackedPose;

    /// <param name="amendments">Newest first.</param>
    public StepStatistics Learn(Belief belief, ImmutableStack<Amendment> amendments, SlamOptions options)
    {
        var learnt = this;
        Amendment[] inOrder = [.. amendments];
        Array.Reverse(inOrder);
        var steps = Array.FindAll(inOrder, amendment => amendment.Pose is not null);
        foreach (var step in options.Reuses ? steps : [])
            learnt = learnt.Learn(belief, step);
        var range = double.Max(options.SearchRadius, options.Sensor is { } sensor ? 1.1 * sensor.MaxRange : learnt.sightings.RevisitRange);
        if (range + learnt.closures.Radius == 0)
            return learnt;
        var landmarks = SpatialGrid.Extend(Landmarks, belief, poses: false, range, inOrder.SelectMany(change => change.Variables));
        return learnt with
        {
            poses = options.Lifts
                ? SpatialGrid.Extend(poses, belief, poses: true, learnt.closures.Radius, steps.Select(step => step.Pose!.Value))
                : null,
            Landmarks = landmarks,
            Absent = options.Sensor is null || landmarks is null
                ? Absent
                : steps.Aggregate(Absent, (absent, step) => absent.Learn(step, belief, landmarks, options.Sensor)),
        };
    }

    /// <summary>Finds what the next step may touch. If its motion is not known, the last is taken to repeat.</summary>
    public StepStatistics Expect(Belief belief, SlamState state, Value? motion)
    {
        var pose = (motion ?? lastMotion) is { } delta ? state.Pose.Compose(delta) : state.Pose;
        List<Prospect> targets = [];
        if (state.Options.Lifts)
            closures.AddProspects(targets, belief, poses, state.PoseKey, pose.Position);
        var landmarks = sightings.Prospects(belief, Landmarks, state.Options.Sensor, pose).ConvertAll(entry => entry.Prospect);
        return this with { poseProspects = [.. targets], landmarkProspects = [.. landmarks] };
    }

    /// <summary>The prospects that have at least this chance of being touched, the likeliest first.</summary>
    public List<(Key Key, double Chance)> Ranked(double minimumChance)
    {
        List<(Key Key, double Chance)> ranked = [];
        foreach (var (key, situation) in poseProspects)
            ranked.Add((key, closureRates.Of(situation)));
        foreach (var (key, situation) in landmarkProspects)
            ranked.Add((key, sightingRates.Of(situation)));
        ranked.RemoveAll(entry => entry.Chance < minimumChance);
        ranked.Sort((a, b) => a.Chance != b.Chance ? b.Chance.CompareTo(a.Chance) : Key.Compare(b.Key, a.Key));
        return ranked;
    }

    public StepStatistics Follow(Belief before, Variable[] moved) => moved.Length == 0 || (poses ?? Landmarks) is null
        ? this
        : this with { poses = poses?.Follow(before, moved), Landmarks = Landmarks?.Follow(before, moved) };

    /// <summary>
    /// A declared sensor sees every mapped landmark in view; a learnt one, those in view whose like have mostly been seen.
    /// Closures are lifted but not predicted: their Jacobian depends on the measurement, so none could be kept.
    /// </summary>
    public Factor[] MostLikelyObservations(SlamState state, in Variable pose)
    {
        List<Factor> factors = [];
        var sensor = state.Options.Sensor;
        foreach (var ((landmark, situation), expected) in sightings.Prospects(state.Belief, Landmarks, sensor, pose.Value))
            if (LandmarkStatistics.IsInView(situation) && (sensor is not null || sightingRates.Of(situation) >= Likely))
                factors.Add(new LandmarkFactor(pose.Key, landmark, expected));
        return [.. factors];
    }

    private StepStatistics Learn(Belief belief, Amendment step)
    {
        var touched = PerThread<KeySet>.Instance;
        touched.Clear();
        foreach (var factor in step.Added)
            foreach (var key in factor.KeyArray)
                touched.Add(key);
        var (closureHits, sightingHits) = (closureRates.After(poseProspects, touched), sightingRates.After(landmarkProspects, touched));
        return this with
        {
            closureRates = closureHits,
            sightingRates = sightingHits,
            poseProspects = [],
            landmarkProspects = [],
            closures = closures.Learn(step),
            sightings = sightings.Learn(step, belief),
            lastMotion = step.Motion is RelativePoseFactor odometry
                ? odometry.To == step.Pose!.Value.Key ? odometry.Measured : odometry.Measured.Inverse()
                : null,
        };
    }
}
