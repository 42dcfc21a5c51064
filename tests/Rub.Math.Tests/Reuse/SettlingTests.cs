using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Reuse;

public class SettlingTests
{
    private const int Steps = 80;

    private static readonly Key First = Key.Pose(Space.Planar, 0), Last = Key.Pose(Space.Planar, Steps);
    private static readonly Pose2 TrueStep = new(1.5, 0, double.Tau / Steps);

    [Theory]
    [MemberData(nameof(Methods.All), MemberType = typeof(Methods))]
    public void A_closure_after_much_drift_is_answered_at_the_optimum(UpdateMethod method)
    {
        var closure = new RelativePoseFactor(First, Last, Pose2.Identity, Noise.FromSigmas(0.02, 0.02, 0.01));
        var settled = Phases.Amend(Drifted(new() { Method = method }), new() { Added = [closure] });
        var plain = Phases.Amend(Drifted(new() { Method = method, Settle = false }), new() { Added = [closure] });

        Assert.Equal((true, false), (settled.Report.Settled, plain.Report.Settled));
        Assert.InRange(settled.Report.SettleMilliseconds, double.Epsilon, settled.Report.Milliseconds);
        Assert.InRange(SigmasFromOptimum(settled.Posterior), 0, 0.2);
        Assert.True(SigmasFromOptimum(plain.Posterior) > 100);
        // The true path is the optimum but for the odometry's bias, which the closure shares out evenly.
        var map = settled.Posterior.SolveMap();
        Assert.True(map.Converged);
        Assert.InRange(
            (map.Values[Key.Pose(Space.Planar, Steps / 2)].Position
                - new Point3(1.5, 1.5 / double.Tan(double.Pi / Steps), 0))
                .Length,
            0,
            0.05);
    }

    [Fact]
    public void A_compass_that_swings_the_path_is_settled_though_its_own_factor_is_linear()
    {
        var compass = new LambdaFactor(Noise.FromSigmas(0.01), values => [values[0].AsPose2().Heading], Last);
        var result = Phases.Amend(Drifted(new()), new() { Added = [compass] });

        Assert.True(result.Report is { Settled: true, SettleIterations: > 0 });
        Assert.InRange(SigmasFromOptimum(result.Posterior), 0, 0.3);
    }

    [Fact]
    public void Small_turns_that_add_up_between_two_regular_sweeps_leave_every_answer_near_the_optimum()
    {
        var state = Driven(
            new(), new(new Pose2(0.02, 0, 0), Noise.FromSigmas(0.0001, 0.0001, 0.02)), steps: 256, firstSigma: 0.001);
        var still = new Motion(Pose2.Identity, Noise.FromSigmas(0.001, 0.001, 0.00001));
        for (var step = 0; step < 18; step++)
        {
            // Each reading outweighs all before it, and rotates the robot too little to be checked for that alone.
            var heading = state.Pose.AsPose2().Heading + 0.05;
            var sigma = 0.2 * double.Pow(0.6, step);
            var compass = new LambdaFactor(
                Noise.FromSigmas(sigma), values => [values[0].AsPose2().Heading - heading], state.NextPoseKey);
            state = Phases.Amend(Phases.Prepare(state), new()
            {
                Pose = new(state.NextPoseKey, state.Pose),
                Motion = still.ToFactor(state.PoseKey, state.NextPoseKey),
                Added = [compass],
            }).Posterior;
            Assert.InRange(SigmasFromOptimum(state), 0, 0.3);
        }
    }

    [Fact]
    public void A_small_turn_of_a_path_whose_length_is_well_known_is_answered_within_the_tolerance()
    {
        // It bends the path by 0.04 rad, which shortens it, though the linear models say that it does not.
        var odometry = new Motion(new Pose2(0.02, 0, 0), Noise.FromSigmas(0.0001, 0.0001, 0.02));
        var state = Driven(new(), odometry, steps: 256, firstSigma: 0.001);
        var compass = new LambdaFactor(
            Noise.FromSigmas(0.01), values => [values[0].AsPose2().Heading - 0.04], state.PoseKey);

        var result = Phases.Amend(state, new() { Added = [compass] });

        Assert.True(result.Report is { Settled: true, SettleIterations: > 0 });
        Assert.InRange(SigmasFromOptimum(result.Posterior), 0, 0.1);
    }

    [Fact]
    public void An_ordinary_step_takes_no_further_iteration()
    {
        var state = Phases.Prepare(Drifted(new()));
        var action = new Motion(TrueStep, Noise.Isotropic(3, 0.1));
        var step = new StepFactors(
            new(state.NextPoseKey, state.Pose.Compose(TrueStep)), action.ToFactor(Last, state.NextPoseKey), [], []);

        Assert.True(Phases.Correct(state, Phases.Predict(state, action), step).Report
            is { Settled: true, SettleIterations: 0 });
    }

    [Theory]
    [InlineData(50, true)]
    [InlineData(1, false)]
    public void Damping_settles_what_Gauss_Newton_cannot_unless_the_effort_runs_out(int iterations, bool settles)
    {
        // From beyond 1.39, each Gauss-Newton step on an arc tangent lands further out on the other side.
        Factor[] factors =
        [
            new PriorFactor(First, new Pose2(3, 0, 0), Noise.FromSigmas(1000, 0.1, 0.1)),
            new LambdaFactor(Noise.FromSigmas(0.01), values => [double.Atan(values[0].Position.X)], First),
        ];
        var start = SlamState.Start(Space.Planar, new() { MaxSettleIterations = iterations });

        var result = Phases.Amend(start, new() { Pose = new(First, new Pose2(3, 0, 0)), Added = [.. factors] });

        Assert.Equal((settles, settles), (result.Report.Settled, double.Abs(result.Posterior.Pose.Position.X) < 0.002));
    }

    [Fact]
    public void A_relinearisation_that_is_given_up_is_counted()
    {
        // Its error is flat where one step takes it.
        var key = KeyFamily.Of("slack", Manifold.Vector(1))[0];
        var state = Phases.Amend(SlamState.Start(Space.Planar, new() { Settle = false }), new()
        {
            Pose = new(First, Pose2.Identity),
            Variables = [new(key, Value.Vector(1))],
            Added =
            [
                new PriorFactor(First, Pose2.Identity, Noise.Isotropic(3, 1)),
                new LambdaFactor(Noise.FromSigmas(1), values => [double.Max(0, values[0][0]) + 1], key),
            ],
        }).Posterior;

        var prepared = Phases.Prepare(state);

        Assert.Equal((0, 1), (state.AbandonedRelinearizations, prepared.AbandonedRelinearizations));
        Assert.Equal(1, prepared.Belief.LinearizationPoint(key)[0]);
    }

    [Fact]
    public void Levenberg_Marquardt_says_why_it_stopped()
    {
        var drifted = Drifted(new()).Belief;
        Factor[] factors =
            [.. drifted.Factors, new RelativePoseFactor(First, Last, Pose2.Identity, Noise.Isotropic(3, 0.01))];
        var start = drifted.Solve();

        var cut = LevenbergMarquardt.MinimizeWith(new() { MaxIterations = 2 }, factors, start);

        Assert.Equal((StopReason.IterationLimit, 2, false), (cut.Reason, cut.Iterations, cut.Converged));
        Assert.True(
            LevenbergMarquardt.Minimize(factors, start) is { Converged: true, Cost: var cost } && cost < cut.Cost);
        var origin = new Dictionary<Key, Value> { [First] = Pose2.Identity };
        Assert.Equal(StopReason.NoDescent, LevenbergMarquardt.Minimize([new Backwards()], origin).Reason);
    }

    [Theory]
    [InlineData("point in 2D")]
    [InlineData("point in 3D")]
    [InlineData("pixel")]
    [InlineData("pixel of a wall")]
    public void A_pose_is_found_from_what_it_sees_with_no_guess(string sensor)
    {
        var random = new Random(6);
        var space = sensor == "point in 2D" ? Space.Planar : Space.Spatial;
        var model = sensor.StartsWith("pixel", StringComparison.Ordinal) ? new CameraModel(500, 500, 320, 240)
            : space == Space.Planar ? PointModel.Planar : (ObservationModel)PointModel.Spatial;
        for (var trial = 0; trial < 20; trial++)
        {
            var pose = random.Value(space.PoseKind, 3);
            var mount = random.Value(space.PoseKind, 0.5);
            var fit = new PoseFit(space);
            var mounted = model.MountedAt(mount);
            for (var point = 0; point < 10; point++)
            {
                var depth = space == Space.Planar ? 0 : sensor == "pixel of a wall" ? 6 : 6 + random.Within(2);
                var local = mount.ToWorld(new(random.Within(3), random.Within(3), depth));
                fit.Add(
                    new Observation(mounted, mounted.Project(local), Noise.Isotropic(model.Dimension, 1)),
                    pose.ToWorld(local));
            }
            // A camera's fit is only a start for iterating.
            Assert.InRange(pose.DistanceTo(fit.Solve().Value), 0, model is CameraModel ? 1 : 1e-9);
        }
    }

    /// <summary>One lap of a circle, by odometry that turns too little.</summary>
    private static SlamState Drifted(SlamOptions options) =>
        Driven(
            options,
            new(new Pose2(TrueStep.X, 0, TrueStep.Heading - 0.012), Noise.FromSigmas(0.001, 0.001, 0.04)),
            Steps,
            0.001);

    /// <param name="firstSigma">Of the first pose's heading.</param>
    private static SlamState Driven(SlamOptions options, Motion odometry, int steps, double firstSigma)
    {
        var state = SlamState.Start(Space.Planar, options);
        var prior = new PriorFactor(First, Pose2.Identity, Noise.FromSigmas(0.001, 0.001, firstSigma));
        state = Phases.Amend(state, new() { Pose = new(First, Pose2.Identity), Added = [prior] }).Posterior;
        while (state.Step < steps)
            state = Phases.Amend(Phases.Prepare(state), new()
            {
                Pose = new(state.NextPoseKey, state.Pose.Compose(odometry.Delta)),
                Motion = odometry.ToFactor(state.PoseKey, state.NextPoseKey),
            }).Posterior;
        return state;
    }

    private static double SigmasFromOptimum(SlamState state)
    {
        var offset = Vector<double>.Build.Dense(3);
        state.Pose.Local(
            LevenbergMarquardt.Minimize(state.Belief.Factors, state.Belief.Solve()).Values[state.PoseKey],
            offset.AsArray());
        return double.Sqrt(
            offset * Matrix<double>.Build.DenseOfArray(state.Belief.Covariance(state.PoseKey)).Solve(offset));
    }

    /// <summary>Its Jacobian has the wrong sign.</summary>
    private sealed class Backwards() : Factor(Noise.Isotropic(1, 1), First)
    {
        public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
        {
            error[0] = values[0].Position.X - 1;
            if (!jacobian.IsEmpty)
                jacobian[0] = -1;
        }
    }
}
