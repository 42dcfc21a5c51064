using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>
/// What the steps so far teach about the next. It decides what is lifted, predicted and planned on, and so how long an
/// update takes, never what the posterior is.
/// </summary>
internal sealed record StepStatistics
{
    // Above one half: a wrong factor costs as much to take out as a missing one to put in, and a kept one is not free.
    private const double Likely = 0.55;

    private ClosureStatistics closures = new();
    private LandmarkStatistics sightings = new();
    private HitRates closureRates = new(ClosureStatistics.Categories);
    private HitRates sightingRates = new(LandmarkStatistics.Categories);
    private CandidateVariable[] poseCandidates = [], landmarkCandidates = [];
    private SpatialGrid? poses;
    private Value? lastMotion, expectedPose;

    public static StepStatistics None { get; } = new();

    public SpatialGrid? Landmarks { get; private init; }

    /// <summary>Learnt only with a declared sensor, and then by every method, so that all plan alike.</summary>
    public MissingLandmarks Missing { get; private init; } = MissingLandmarks.None;

    /// <summary>
    /// The last motion came from matching scans. Its noise follows from the match, so no prediction of one is kept.
    /// </summary>
    public bool RegistersMotion { get; private init; }

    public int OldestTrackedPose => sightings.OldestTrackedPose;

    /// <param name="amendments">Newest first.</param>
    public StepStatistics Learn(Belief belief, ImmutableStack<Amendment> amendments, SlamOptions options)
    {
        // A state that was restored has learnt nothing, and still needs its landmarks indexed.
        if (amendments.IsEmpty)
            return Learn(belief, new Amendment(), options);
        if (amendments.Pop().IsEmpty)
            return Learn(belief, amendments.Peek(), options);
        return amendments.Reverse().Aggregate(this, (learnt, amendment) => learnt.Learn(belief, amendment, options));
    }

    /// <summary>Finds what the next step may touch. If its motion is not known, the last is taken to repeat.</summary>
    public StepStatistics Expect(Belief belief, SlamState state, Value? motion)
    {
        motion ??= lastMotion;
        var pose = motion is { } delta ? state.Pose.Compose(delta) : state.Pose;
        List<CandidateVariable> targets = [];
        if (state.Options.Lifts)
            closures.AddCandidates(targets, belief, poses, state.PoseKey, pose.Position);
        return this with
        {
            poseCandidates = [.. targets],
            landmarkCandidates = sightings.Candidates(belief, Landmarks, state.Options.Sensor, pose),
            expectedPose = pose,
        };
    }

    /// <summary>The candidates that have at least this probability of being touched, the likeliest first.</summary>
    public List<RankedVariable> Ranked(double minProbability)
    {
        List<RankedVariable> ranked = [];
        Add(poseCandidates, closureRates);
        Add(landmarkCandidates, sightingRates);
        ranked.Sort((a, b) =>
            a.Probability != b.Probability ? b.Probability.CompareTo(a.Probability) : Key.Compare(b.Key, a.Key));
        return ranked;

        void Add(CandidateVariable[] candidates, HitRates rates)
        {
            foreach (var (key, category, _) in candidates)
            {
                var probability = rates.Of(category);
                if (probability >= minProbability)
                    ranked.Add(new(key, probability));
            }
        }
    }

    /// <inheritdoc cref="ClosureStatistics.LaterTargets"/>
    public IEnumerable<Key> LaterTargets(Belief belief, Key newest) =>
        closures.LaterTargets(newest).Where(belief.Contains);

    /// <param name="before">The belief that the variables are leaving.</param>
    public StepStatistics Without(Belief before, Key[] leaving) => this with
    {
        poses = poses?.Without(before, leaving),
        Landmarks = Landmarks?.Without(before, leaving),
        Missing = Missing.Without(leaving),
        sightings = sightings.Without(leaving),
    };

    public StepStatistics Follow(Belief before, Variable[] moved)
    {
        var hasGrid = poses is not null || Landmarks is not null;
        if (moved.Length == 0 || !hasGrid)
            return this;
        return this with { poses = poses?.Follow(before, moved), Landmarks = Landmarks?.Follow(before, moved) };
    }

    /// <summary>
    /// A declared sensor sees every mapped landmark in view; a learnt one, those in view whose like have mostly been
    /// seen. Closures are lifted but not guessed: few would come with the information that was predicted.
    /// </summary>
    public Factor[] MostLikelyObservations(SlamState state, in Variable pose)
    {
        var sensor = state.Options.Sensor;
        if (sensor is null && !sightings.NoiseRepeats)
            return [];
        var candidates = state.IsPrepared && pose.Value == expectedPose
            ? landmarkCandidates
            : sightings.Candidates(state.Belief, Landmarks, sensor, pose.Value);
        List<Factor> factors = [];
        foreach (var (landmark, category, track) in candidates)
        {
            var isLikely = sensor is not null || sightingRates.Of(category) >= Likely;
            if (!LandmarkStatistics.IsInView(category) || !isLikely)
                continue;
            var expected = sightings.Expected(landmark, track, state.Belief, sensor, pose.Value);
            factors.Add(new LandmarkFactor(pose.Key, landmark, expected));
        }
        return [.. factors];
    }

    private StepStatistics Learn(Belief belief, Amendment amendment, SlamOptions options)
    {
        var learnt = options.Reuses && amendment.Pose is not null ? LearnFromStep(belief, amendment) : this;
        var sensor = options.Sensor;
        var sightRange = sensor is null ? learnt.sightings.RevisitRange : 1.1 * sensor.MaxRange;
        var range = double.Max(options.SearchRadius, sightRange);
        if (range + learnt.closures.Radius == 0)
            return learnt;
        var landmarks = SpatialGrid.Extend(Landmarks, belief, poses: false, range, amendment.Variables.AsSpan());
        if (amendment.Pose is not { } pose)
            return learnt with { Landmarks = landmarks };

        var poseGrid = poses;
        if (options.Lifts)
            poseGrid = SpatialGrid.Extend(poses, belief, poses: true, learnt.closures.Radius, [pose]);
        var missing = Missing;
        if (sensor is not null && landmarks is not null && belief.Contains(pose.Key))
            missing = Missing.Learn(amendment, belief, landmarks, sensor);
        return learnt with { poses = poseGrid, Landmarks = landmarks, Missing = missing };
    }

    private StepStatistics LearnFromStep(Belief belief, Amendment step)
    {
        var touched = PerThread<KeySet>.Instance;
        touched.Clear();
        foreach (var factor in step.Added)
            foreach (var key in factor.KeyArray)
                touched.Add(key);
        var closureHits = closureRates.After(poseCandidates, touched);
        var sightingHits = sightingRates.After(landmarkCandidates, touched);
        return this with
        {
            closureRates = closureHits,
            sightingRates = sightingHits,
            poseCandidates = [],
            landmarkCandidates = [],
            closures = closures.Learn(step),
            sightings = sightings.Learn(step, belief),
            RegistersMotion = step.Motion is { IsMotion: true },
            lastMotion = ForwardMotionOf(step),
        };
    }

    /// <summary>Null unless the step has odometry. A log's edge may point backwards.</summary>
    private static Value? ForwardMotionOf(Amendment step)
    {
        if (WheelFactor.OdometryOf(step.Motion) is not { } odometry)
            return null;
        return odometry.To == step.Pose!.Value.Key ? odometry.Measured : odometry.Measured.Inverse();
    }
}
