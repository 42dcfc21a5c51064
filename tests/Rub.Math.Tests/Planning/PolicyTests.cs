using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Planning;

public class PolicyTests
{
    private static readonly Vehicle Planar = new(Noise.FromSigmas(0.1, 0.1, 0.02));
    private static readonly Sensor Ranger = new(RangeBearingModel.Instance, Noise.FromSigmas(0.05, 0.01), MaxRange: 5);

    public static TheoryData<UpdateMethod, Space, bool> Robots => new EveryRobot();

    [Theory]
    [MemberData(nameof(Robots))]
    public void Both_planners_predict_for_any_robot_and_use_its_landmarks(
        UpdateMethod method, Space space, bool declared)
    {
        var model = space == Space.Planar ? PointModel.Planar : PointModel.Spatial;
        var sensor = declared ? new Sensor(model, Noise.Isotropic(model.Dimension, 0.1), 6) : null;
        var robot = new TestRobot(space, new() { Method = method, Sensor = sensor }).Explore(12);
        var state = Phases.Prepare(robot.State);
        var vehicle = new Vehicle(robot.MotionNoise) { StepLength = 0.3 };
        var goal = new Goal(state.Pose.ToWorld(new(5, 2, 0)), SigmaLimit: 2);
        foreach (var policy in (GoalPolicy[])[new ContinuousPolicy(goal, vehicle), new DiscretePolicy(goal, vehicle)])
        {
            var plans = Evaluate(policy, state);
            var best = plans.MinBy(plan => plan.Cost);

            Assert.Equal(plans.Length, plans.DistinctBy(plan => plan.Actions[0]).Count());
            Assert.All(plans, plan => Assert.Equal(plan.Actions[0], plan.Future.Action.Delta));
            Assert.Equal(state.Options.Reuses, best.Future.Belief is not null);
            Assert.True((best.Future.Pose.Position - goal.Position).Length
                < (state.Pose.Position - goal.Position).Length - 0.2);
            var blind = LocalBelief.Of(state, null, []);
            foreach (var action in best.Actions)
                blind.Step(action, robot.MotionNoise.Covariance());
            Assert.InRange(best.PositionSigma, 0, 0.95 * blind.PositionSigma);
        }
    }

    [Theory]
    [InlineData(Space.Planar, 1, -6, 0.5, 0)]
    [InlineData(Space.Planar, 5, -6, 0, 0)]
    [InlineData(Space.Planar, 5, 0.1, 0.6, 0)]
    [InlineData(Space.Spatial, 1, -4, 3, 5)]
    [InlineData(Space.Spatial, 5, 0, 0, -7)]
    public void The_continuous_planner_arrives_wherever_the_goal_is(
        Space space, int horizon, double x, double y, double z)
    {
        var state = Started(space);
        var policy =
            new ContinuousPolicy(new(new(x, y, z)), new(Noise.Isotropic(state.Pose.Dimension, 0.01)))
            {
                Horizon = horizon,
            };
        for (var step = 0; step < 16; step++)
            state = Moved(state, Evaluate(policy, state).MinBy(plan => plan.Cost).Future.Action);

        Assert.InRange((state.Pose.Position - policy.Goal.Position).Length, 0, 0.1);
    }

    [Fact]
    public void Three_actions_over_three_steps_give_39_beliefs()
    {
        var objective = new Counting();
        Evaluate(new DiscretePolicy(new(new(9, 0, 0)), Planar) { Objective = objective }, Started(Space.Planar));
        Assert.Equal(39, objective.Poses.Count);
    }

    [Fact]
    public void The_tree_finds_what_trying_every_sequence_finds()
    {
        var state = AwayFromHome(4);
        var goal = new Goal(new(2, 6, 0));
        Value[] moves = [Planar.Action(new(1, 0)), Planar.Action(new(1, 1)), Planar.Action(new(1, -1))];
        var all = from a in moves from b in moves from c in moves select ImmutableArray.Create(a, b, c);

        var expected =
            Evaluate(new SequencePolicy(goal, Planar, [.. all]), state)
                .Chunk(9)
                .Select(plans => plans.MinBy(plan => plan.Cost));

        foreach (var (tried, found) in expected.Zip(Evaluate(new DiscretePolicy(goal, Planar), state)))
        {
            Assert.Equal(tried.Actions.ToArray(), found.Actions.ToArray());
            Assert.Equal(tried.Cost, found.Cost, 1e-10);
            Assert.Equal(tried.PositionSigma, found.PositionSigma, 1e-10);
        }
    }

    [Fact]
    public void A_callers_candidate_that_keeps_the_limit_beats_a_shorter_one_that_breaks_it()
    {
        var state = AwayFromHome(15);
        ImmutableArray<ImmutableArray<Value>> sequences = [[new Pose2(3, 0, 0)], [new Pose2(-13, 0, 0)]];
        int Best(double limit) =>
            Evaluate(new SequencePolicy(new(new(40, 0, 0), limit), Planar, sequences), state).Index()
                .MinBy(plan => plan.Item.Cost).Index;

        Assert.Equal(0, Best(double.PositiveInfinity));
        Assert.Equal(1, Best(0.4));
    }

    [Fact]
    public void The_robot_heads_for_known_landmarks_only_if_the_limit_asks_for_it()
    {
        var state = AwayFromHome(25);
        var target = new Point3(0, 22, 0);
        Point3 Heading(double limit, double uncertainty = 0.5)
        {
            var objective = new WeightedObjective { Uncertainty = uncertainty };
            var policy = new ContinuousPolicy(new(target, limit), Planar) { Objective = objective };
            return new LookAhead(state, policy, reach: 5, detours: true).Goal.Position;
        }

        Assert.InRange(Heading(limit: 2.2).Length, 0, 3);
        Assert.Equal(target, Heading(limit: 20));
        Assert.Equal(target, Heading(limit: 2.2, uncertainty: 0));
    }

    [Fact]
    public void Another_objective_gives_another_plan()
    {
        var policy = new ContinuousPolicy(new(new(9, 0, 0)), Planar) { Objective = new Counting() };
        var best = Evaluate(policy, Started(Space.Planar)).MinBy(plan => plan.Cost);
        Assert.Equal(Planar.MaxTurn, best.Actions[0].AsPose2().Heading, 1e-9);
    }

    [Fact]
    public void Samples_are_each_costed_and_repeat_exactly()
    {
        var state = AwayFromHome(3);
        var objective = new Counting();
        var policy =
            new SequencePolicy(default, Planar, [[new Pose2(-1, 0, 0)]]) { Samples = 7, Objective = objective };

        Assert.Equal(Evaluate(policy, state)[0].Cost, Evaluate(policy, state)[0].Cost);
        Assert.Equal((14, 7), (objective.Poses.Count, objective.Poses.Distinct().Count()));
    }

    [Fact]
    public void What_cannot_be_planned_is_refused_as_the_callers_fault()
    {
        var state = Started(Space.Planar);
        var goal = new Goal(new(1, 0, 0));
        Assert.Throws<ArgumentException>(() => new DiscretePolicy(goal, Planar) { Horizon = 30 });
        Assert.Throws<ArgumentException>(() => Evaluate(new ContinuousPolicy(goal, new(Noise.Isotropic(6, 1))), state));
        Assert.Throws<ArgumentException>(() =>
            Evaluate(new ContinuousPolicy(goal, new(Noise.FromInformation(new double[9]))), state));
        Assert.Throws<ArgumentException>(() => Evaluate(new ContinuousPolicy(new(new(1e300, 0, 0), 1), Planar), state));
        Assert.Throws<ArgumentException>(() => Evaluate(new SequencePolicy(goal, Planar, [[]]), state));
        Assert.Throws<ArgumentException>(() => Evaluate(new SequencePolicy(goal, Planar, [[Pose3.Identity]]), state));
    }

    private static EvaluatedPlan[] Evaluate(IPolicy policy, SlamState state) =>
        [.. policy.Propose(state).Select(candidate => (EvaluatedPlan)candidate.Evaluate())];

    private static SlamState Started(Space space, params Point3[] landmarks)
    {
        var start = SlamState.Start(space, new() { Sensor = landmarks.Length > 0 ? Ranger : null });
        var origin = Value.IdentityPose(space);
        Variable[] placed =
            [.. landmarks.Select((at, number) => new Variable(Key.Landmark(space, number), Value.Point(space, at)))];
        ImmutableArray<Factor> factors =
        [
            new PriorFactor(start.NextPoseKey, origin, Noise.Isotropic(origin.Dimension, 0.001)),
            .. placed.Select(landmark =>
                new LandmarkFactor(start.NextPoseKey, landmark.Key, Ranger.Expect(landmark.Value.Position))),
        ];
        return Phases.Prepare(Phases.Correct(start, null,
            new(new(start.NextPoseKey, origin), null, factors, [.. placed])).Posterior);
    }

    private static SlamState Moved(SlamState state, Motion action)
    {
        var pose = new Variable(state.NextPoseKey, state.Pose.Compose(action.Delta));
        return Phases.Prepare(
            Phases.Correct(state, null, new(pose, action.ToFactor(state.PoseKey, pose.Key), [], [])).Posterior);
    }

    /// <summary>It saw four landmarks at the origin, and has since driven along x without looking.</summary>
    private static SlamState AwayFromHome(int steps) => Enumerable.Range(0, steps).Aggregate(
        Started(Space.Planar, new(1, 1, 0), new(-1, 1.5, 0), new(1.5, -1, 0), new(-1, -1, 0)),
        (state, _) => Moved(state, new(new Pose2(1, 0, 0), Planar.Noise)));

    /// <summary>Wants to go left, and remembers what it was asked.</summary>
    private sealed class Counting : IObjective
    {
        public List<Value> Poses { get; } = [];

        public bool HeedsUncertainty => false;

        public double Cost(in Outlook outlook, in Goal goal, Vehicle vehicle)
        {
            Poses.Add(outlook.Pose);
            return -outlook.Pose.Position.Y;
        }
    }

    private sealed class EveryRobot : TheoryData<UpdateMethod, Space, bool>
    {
        public EveryRobot()
        {
            foreach (var method in Enum.GetValues<UpdateMethod>())
                foreach (var space in Enum.GetValues<Space>())
                {
                    Add(method, space, true);
                    Add(method, space, false);
                }
        }
    }
}
