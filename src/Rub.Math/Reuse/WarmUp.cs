using System.Collections.Concurrent;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Math.Reuse;

/// <summary>Runs the solver before step 0, rare paths too, so that no robot waits for the compiler.</summary>
internal sealed class WarmUp
{
    private static readonly ConcurrentDictionary<(SlamOptions, Space), bool> Finished = [];

    private readonly Space space;
    private readonly Value origin;
    private readonly Noise usual, stiff;
    private SlamState state;

    private WarmUp(SlamOptions options, Space space)
    {
        this.space = space;
        origin = Value.IdentityPose(space);
        usual = Noise.Isotropic(origin.Dimension, 0.05);
        stiff = options.Method == UpdateMethod.Batch ? usual : Noise.Isotropic(origin.Dimension, 1e-7);
        state = SlamState.Start(space, options with { Sensor = null, Retain = Retention.All });
        Factor prior = new PriorFactor(state.NextPoseKey, origin, usual);
        state = Phases.Correct(state, null, new(new(state.NextPoseKey, origin), null, [prior], [])).Posterior;
    }

    /// <summary>Does nothing if this process has finished the same run before.</summary>
    public static void Run(SlamOptions options, Space space)
    {
        var run = (options with { Sensor = null, Retain = Retention.All }, space);
        if (Finished.ContainsKey(run))
            return;
        new WarmUp(options, space).CloseLoops();
        new WarmUp(options, space).SeeEveryKind();
        new WarmUp(options, space).MissIntents();
        if (options.Method != UpdateMethod.Batch)
            new WarmUp(options, space).CloseLongLoop();
        Finished[run] = true;
    }

    /// <summary>
    /// A straight path that closures bend, by a little and by a lot; and then odometry that is too stiff for Cholesky.
    /// </summary>
    private void CloseLoops()
    {
        for (var step = 1; step < 48; step++)
        {
            Factor[] closures = step switch
            {
                12 => [Closure(10, step, ahead: 2, angle: 0.3)],
                20 => [Closure(0, step, ahead: 20, angle: 1.5)],
                // Between two old poses, which may lie in different branches of the tree.
                > 20 and < 24 => [Closure(step - 19, step - 7, ahead: 12, angle: 0.9)],
                _ => [],
            };
            Step(new(Moved(ahead: 1, angle: 0), step == 36 ? stiff : usual), closures, []);
        }
        state.SolveMap();
    }

    /// <summary>Every kind of factor, and now and then very many rows at once.</summary>
    private void SeeEveryKind()
    {
        var landmark = new Variable(Key.Landmark(space, 0), Value.Point(space, new(1, 1, 5)));
        for (var step = 1; step < 16; step++)
        {
            var factors = EveryKind(state.NextPoseKey, landmark);
            var closures = step % 7 == 0 ? 20 : 0;
            for (var i = 0; i < closures; i++)
                factors.Add(Closure(i % step, step, ahead: 0, angle: 0));
            Step(new(origin, usual), [.. factors], step == 1 ? [landmark] : []);
        }
    }

    /// <summary>Motions that are a little off their intents, and a first estimate that is far off.</summary>
    private void MissIntents()
    {
        var landmark = new Variable(Key.Landmark(space, 0), Value.Point(space, new(1, 2, 0)));
        var model = space == Space.Planar ? PointModel.Planar : PointModel.Spatial;
        var stand = new Motion(origin, usual);
        Value? offGuess = Moved(ahead: 0.2, angle: 0.2);
        for (var step = 1; step < 6; step++)
        {
            var seen = new Observation(model, landmark.Value.Position, Noise.Isotropic(model.Dimension, 0.05));
            Factor sighting = new LandmarkFactor(state.NextPoseKey, landmark.Key, seen);
            var intent = new Motion(Moved(ahead: 0.04 * step, angle: 0.01), usual);
            Step(stand, [sighting], step == 1 ? [landmark] : [], intent, step == 5 ? offGuess : null);
        }
    }

    /// <summary>A closure that reaches hundreds of variables, and leaves some work for Prepare.</summary>
    private void CloseLongLoop()
    {
        const int Poses = 400;
        for (var step = 1; step <= Poses + 1; step++)
        {
            Factor[] closures = step == Poses ? [Closure(0, step, ahead: Poses, angle: 0.3)] : [];
            Step(new(Moved(ahead: 1, angle: 0), usual), closures, []);
        }
        _ = Phases.Prepare(state.Reinitialized([]));
    }

    /// <param name="intent">By default the motion.</param>
    /// <param name="guess">The motion to the first estimate; by default that too.</param>
    private void Step(
        Motion motion,
        Factor[] observations,
        ImmutableArray<Variable> landmarks,
        Motion? intent = null,
        Value? guess = null)
    {
        state = Phases.Prepare(state, motion);
        var pose = new Variable(state.NextPoseKey, state.Pose.Compose(guess ?? motion.Delta));
        StepFactors measured = new(pose, motion.ToFactor(state.PoseKey, pose.Key), [.. observations], landmarks);
        state = Phases.Correct(state, Phases.Predict(state, intent ?? motion), measured).Posterior;
    }

    private Value Moved(double ahead, double angle) =>
        origin.Retract(space == Space.Planar ? [ahead, 0, angle] : [ahead, 0, 0, 0, 0, angle]);

    private RelativePoseFactor Closure(int from, int to, double ahead, double angle) =>
        new(Key.Pose(space, from), Key.Pose(space, to), Moved(ahead, angle), usual);

    private List<Factor> EveryKind(Key pose, Variable landmark)
    {
        ObservationModel[] models = space == Space.Planar
            ? [PointModel.Planar, RangeBearingModel.Instance]
            : [PointModel.Spatial, new CameraModel(1, 1, 0, 0), new CameraModel(1, 1, 0, 0, Baseline: 1)];
        var robust = Noise.Isotropic(landmark.Key.Dimension, 1).WithLoss(Loss.Of(LossKind.Huber));
        List<Factor> factors = [new PositionFactor(pose, Value.Point(space, default), robust)];
        foreach (var model in models)
            factors.Add(new LandmarkFactor(
                pose,
                landmark.Key,
                new(model, model.Project(landmark.Value.Position), Noise.Isotropic(model.Dimension, 1))));
        return factors;
    }
}
