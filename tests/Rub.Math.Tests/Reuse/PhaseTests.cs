using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Reuse;

public class PhaseTests
{
    [Theory]
    [MemberData(nameof(Methods.ThatReuse), MemberType = typeof(Methods))]
    public void An_rhs_update_shares_every_matrix(UpdateMethod method)
    {
        var robot = new TestRobot(Space.Planar, new() { Method = method }).Explore(12);
        var action = robot.Move();
        robot.Prepare(action);
        var future = Phases.Predict(robot.State, action, [robot.Sight(robot.Mapped[0])], []);

        robot.Correct(future, robot.Step(action, [robot.Sight(robot.Mapped[0])]));

        var planned = ((BayesTree)future.Belief).Cliques.Select(clique => clique.Matrix).ToHashSet();
        Assert.All(((BayesTree)robot.State.Belief).Cliques, clique => Assert.Contains(clique.Matrix, planned));
        robot.AssertExact();
    }

    [Fact]
    public void A_belief_from_another_step_is_not_used()
    {
        var robot = new TestRobot(Space.Planar, new()).Explore(3);
        var stale = Phases.Predict(robot.State, new(Pose2.Identity, robot.MotionNoise));
        var action = robot.Explore(1).Move();

        Assert.Equal(CacheOutcome.Miss, robot.Correct(stale, robot.Step(action, [])).Cache);
        robot.AssertExact();
    }

    [Fact]
    public void A_declared_sensor_predicts_exactly_the_mapped_landmarks_in_view()
    {
        var sensor = new Sensor(RangeBearingModel.Instance, Noise.FromSigmas(0.1, 0.01), MaxRange: 3, Aperture: 2.5);
        var robot = new TestRobot(Space.Planar, new() { Sensor = sensor, WildfireThreshold = 0 }).Explore(60);
        var action = robot.Move();
        robot.Prepare(action);

        var future = Phases.Predict(robot.State, action);

        var inView = robot.Mapped.Where(
            key => sensor.Sees(future.Pose.ToLocal(robot.State.Belief.Estimate(key).Position)))
            .ToHashSet();
        var predicted = future.Belief.Factors.OfType<LandmarkFactor>()
            .Where(factor => factor.Pose == robot.State.NextPoseKey);
        Assert.InRange(inView.Count, 2, 50);
        Assert.Equal(inView, predicted.Select(factor => factor.Landmark).ToHashSet());
    }

    [Fact]
    public void Lifting_keeps_the_closures_of_a_second_lap_near_the_root()
    {
        Assert.InRange(EliminatedOnSecondLap(lift: true), 1, 0.7 * EliminatedOnSecondLap(lift: false));

        static double EliminatedOnSecondLap(bool lift)
        {
            var robot = new TestRobot(Space.Planar, new() { Lift = lift, Method = UpdateMethod.DuOo });
            var eliminated = new List<int>();
            for (var step = 1; step < 400; step++)
            {
                var action = robot.Move();
                robot.Prepare(action);
                Factor[] closures = step < 200 || step % 4 != 0 ? [] : [robot.Closure(step / 4 + 20, step)];
                eliminated.Add(
                    robot.Correct(Phases.Predict(robot.State, action), robot.Step(action, closures)).Eliminated);
            }
            return eliminated.Skip(300).Average();
        }
    }

    [Theory]
    [MemberData(nameof(Methods.OnTheTree), MemberType = typeof(Methods))]
    public void An_unsolvable_step_names_its_variable_and_the_next_good_one_works(UpdateMethod method)
    {
        var robot = new TestRobot(Space.Planar, new() { Method = method }).Explore(5);
        var action = robot.Move();
        robot.Prepare(action);
        var future = Phases.Predict(robot.State, action);
        var landmark = robot.NewLandmark();
        var rankDeficient = robot.Sight(landmark.Key, Noise.FromInformation([1, 1, 1, 1]));
        var huge = new PositionFactor(robot.State.NextPoseKey, new Point2(1e308, 0), robot.SightNoise);

        Assert.Equal(landmark.Key, Refused(robot.Step(action, [], landmark)));
        Assert.Equal(landmark.Key, Refused(robot.Step(action, [rankDeficient], landmark)));
        Assert.Equal(robot.State.NextPoseKey, Refused(robot.Step(action, []) with { Motion = null }));
        Assert.Equal(robot.State.NextPoseKey, Refused(robot.Step(action, [huge])));

        robot.Correct(future, robot.Step(action, [robot.Sight(landmark.Key)], landmark));
        robot.AssertExact();

        Key Refused(StepFactors step) => Assert.Throws<UnsolvableException>(() => robot.Correct(future, step)).Variable;
    }

    [Fact]
    public void Batch_names_the_variable_that_nothing_determines()
    {
        var robot = new TestRobot(Space.Planar, new() { Method = UpdateMethod.Batch }).Explore(3);
        var action = robot.Move();
        var unseen = robot.NewLandmark();
        var seen = robot.NewLandmark();

        var failure =
            Assert.Throws<UnsolvableException>(
                () => robot.Correct(null, robot.Step(action, [robot.Sight(seen.Key)], unseen, seen)));

        Assert.Equal(unseen.Key, failure.Variable);
    }

    /// <summary>By default a sweep comes every 32 steps here, and meets their 64 new variables as well.</summary>
    [Theory]
    [InlineData(0.001, 100)]
    [InlineData(null, 100 + 64)]
    public void Partial_back_substitution_does_not_stir_up_a_long_road(double? wildfire, int maxEliminated)
    {
        var robot = new TestRobot(Space.Planar, new SlamOptions().WithThresholds(null, wildfire));
        var eliminated = 0;
        for (var step = 0; step < 2500; step++)
        {
            var action = robot.Move(new Pose2(3, 0, 0));
            robot.Prepare(action);
            eliminated = int.Max(eliminated, ((BayesTree)robot.State.Belief).Eliminated);
            var landmark = robot.NewLandmark();
            var seen = Enumerable.Range(0, 3).Where(back => back <= step)
                .Select(back => robot.Sight(Key.Landmark(Space.Planar, step - back)));
            robot.Correct(null, robot.Step(action, seen, landmark));
        }
        Assert.InRange(eliminated, 1, maxEliminated);
    }

    [Theory]
    [MemberData(nameof(Methods.All), MemberType = typeof(Methods))]
    public void Warming_up_works_for_every_method(UpdateMethod method) =>
        Assert.All(Enum.GetValues<Space>(), space =>
            Assert.Null(Record.Exception(() => WarmUp.Run(new() { Method = method }, space))));

    [Theory]
    [MemberData(nameof(Methods.OnTheTree), MemberType = typeof(Methods))]
    public void Odometry_too_stiff_for_cholesky_is_solved_by_qr(UpdateMethod method)
    {
        var robot = new TestRobot(Space.Planar, new() { Method = method }).Explore(10);
        var stiff = new Motion(robot.Move().Delta, Noise.Isotropic(3, 1e-8));
        robot.Prepare(stiff);
        robot.Correct(Phases.Predict(robot.State, stiff), robot.Step(stiff, []));
        for (var step = 0; step < 12; step++)
        {
            var action = robot.Move();
            robot.Prepare(action);
            var landmark = robot.Random.Pick(robot.Mapped);
            robot.Correct(
                Phases.Predict(robot.State, action, [robot.Sight(landmark)], []),
                robot.Step(action, [robot.Sight(landmark)]));
            robot.AssertExact(tolerance: 1e-6);
        }
    }

    [Theory]
    [MemberData(nameof(Methods.All), MemberType = typeof(Methods))]
    public void A_restored_state_has_the_same_posterior(UpdateMethod method)
    {
        var robot = new TestRobot(Space.Spatial, new() { Method = method }).Explore(10);

        var restored = SlamState.Restore(
            robot.State.Options, [.. robot.State.Belief.Variables], [.. robot.State.Belief.Factors]);

        Assert.Equal(robot.State.Step, restored.Step);
        Assert.InRange(restored.Pose.DistanceTo(robot.State.Pose), 0, 1e-9);
        DenseSolution.AssertExact(restored.Belief, robot.Factors);
    }
}
