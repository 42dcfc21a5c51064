using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Math.Tests.Planning;

public class PredictedCovarianceTests
{
    private static readonly Vehicle Planar = new(Noise.FromSigmas(0.1, 0.1, 0.02));
    private static readonly Goal Ahead = new(new(40, 0, 0));

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void The_joint_covariance_is_that_of_the_predicted_belief(Space space)
    {
        var state = Blindly(space, 3, new(4, 2, 0), new(-2, 1, 0), new(2, -3, 0));
        var vehicle = new Vehicle(Noise.Isotropic(state.Pose.Dimension, 0.05));
        var action = vehicle.Action(new(1, 0.7, space == Space.Planar ? 0 : 0.3));
        var objective = new Recording(outlook => outlook.Joint.LogDeterminant);

        Best(new SequencePolicy(Ahead, vehicle, [[action]]) { Objective = objective }, state);

        var joint = Assert.Single(objective.Outlooks).Joint;
        var predicted = Phases.Predict(state, new(action, vehicle.Noise)).Belief;
        var expected = predicted.Covariance([state.NextPoseKey, .. joint.Others]);
        Assert.Equal([0, 1, 2], joint.Others.Select(key => key.Index));
        // The motion and two sightings: the second landmark is within reach, but out of view.
        Assert.Equal(3, predicted.Factors.Count() - state.Belief.Factors.Count());
        Assert.Equal(expected.GetLength(0), joint.Dimension);
        for (var row = 0; row < joint.Dimension; row++)
            for (var column = 0; column < joint.Dimension; column++)
                Assert.Equal(expected[row, column], joint[row, column], 1e-12);
        Assert.Equal(double.Log(Matrix<double>.Build.DenseOfArray(expected).Determinant()), joint.LogDeterminant, 1e-8);
    }

    [Fact]
    public void Candidates_that_see_different_landmarks_have_the_same_variables()
    {
        var state = Blindly(Space.Planar, 0, new(4, 0, 0), new(-4, 0, 0), new(-4, 1, 0));
        var objective = new Recording(outlook => outlook.Joint.LogDeterminant);
        Value on = new Pose2(2, 0, 0), back = new Pose2(-2, 0, 0);

        var best = Best(new SequencePolicy(Ahead, Planar, [[on, on], [back, back]]) { Objective = objective }, state);

        Assert.Equal([9, 9, 9, 9], objective.Outlooks.Select(outlook => outlook.Joint.Dimension));
        Assert.Equal(back, best.Actions[0]);
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(-1, true)]
    [InlineData(1, false)]
    public void The_log_determinant_alone_steers_the_robot_to_the_landmarks(int side, bool heedsUncertainty)
    {
        Point3 landmark = new(1, side * 4.5, 0);
        var state = Blindly(Space.Planar, 4, landmark, landmark + new Point3(-1, 0, 0));
        var objective = new Recording(outlook => outlook.Joint.LogDeterminant) { HeedsUncertainty = heedsUncertainty };
        var policy = new ContinuousPolicy(Ahead, Planar) { Objective = objective };
        Assert.InRange((state.Pose.Position - landmark).Length, 5.4, 5.5);

        for (var step = 0; step < 6; step++)
            state = Moved(state, Best(policy, state).Future.Action);

        // It has turned back from the goal, and is within the sensor's range.
        Assert.InRange((state.Pose.Position - landmark).Length, 0, 5);
        Assert.All(objective.Outlooks, outlook => Assert.Equal(
            double.Sqrt(outlook.Joint[0, 0] + outlook.Joint[1, 1]), outlook.PositionSigma, 1e-12));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(-1)]
    public void The_plan_turns_back_for_landmarks_that_no_small_change_would_bring_into_view(int side)
    {
        var state = Blindly(Space.Planar, 5, new(0, side * 4, 0), new(-1, side * 4, 0));
        var objective = new Recording(outlook => outlook.Joint.LogDeterminant);

        var best = Best(new ContinuousPolicy(Ahead, Planar) { Objective = objective }, state);

        // Both are over 6 m away at first, and within the sensor's range at the end.
        var end = best.Actions.Aggregate(state.Pose, (pose, action) => pose.Compose(action));
        Assert.InRange((end.Position - new Point3(-1, side * 4, 0)).Length, 0, 5);
        Assert.Equal(side, double.Sign(best.Actions[0].AsPose2().Heading));
    }

    [Fact]
    public void An_objective_that_does_not_read_it_is_searched_as_if_certain_and_could_still_read_the_true_one()
    {
        var state = Blindly(Space.Planar, 2, new(4, 2, 0), new(2, -3, 0));
        var objective = new Recording(outlook => -outlook.Pose.Position.Y);
        var policy = new ContinuousPolicy(Ahead, Planar) { Objective = objective };
        Best(policy, state);
        Assert.Contains(objective.Outlooks, outlook => outlook.PositionSigma == 0);
        Assert.DoesNotContain(objective.Outlooks, outlook => outlook.Joint.WasRead);

        objective.Outlooks.Clear();
        var lookAhead = new LookAhead(state, policy, reach: 2, detours: false);
        Control[] controls = [new(1, 0.5), new(0.5, -1)];
        lookAhead.CertainCost(controls);
        lookAhead.Follow([.. controls.Select(Planar.Action)]);

        var joints = objective.Outlooks.ConvertAll(outlook => outlook.Joint.ToArray());
        Assert.Equal(joints[2..], joints[..2]);
        Assert.NotEqual(joints[0], joints[1]);
    }

    [Fact]
    public void The_tree_search_and_every_sample_get_it()
    {
        var objective = new Recording(outlook => outlook.Joint.LogDeterminant);
        var policy = new DiscretePolicy(Ahead, Planar) { Objective = objective, Samples = 2 };

        Best(policy, Blindly(Space.Planar, 2, new Point3(4, 2, 0)));

        Assert.Equal(2 * 39, objective.Outlooks.Count(outlook => outlook.Joint.Dimension == 5));
    }

    [Fact]
    public void The_log_determinant_neither_underflows_nor_fails_for_rounding()
    {
        var small = new PredictedCovariance([], Matrix<double>.Build.DenseDiagonal(150, 1e-6).ToArray());
        var rounded = new PredictedCovariance([], new[,] { { 1, 1 + 1e-15 }, { 1 + 1e-15, 1 } });

        Assert.Equal(150 * double.Log(1e-6), small.LogDeterminant, 1e-9);
        Assert.InRange(rounded.LogDeterminant, double.Log(1e-15), double.Log(1e-13));
        Assert.Equal(double.NegativeInfinity, new PredictedCovariance([], new double[2, 2]).LogDeterminant);
    }

    [Fact]
    public void A_copy_of_the_matrix_is_the_callers_own()
    {
        var joint = new PredictedCovariance([], new double[,] { { 2, 1 }, { 1, 2 } });
        joint.ToArray()[0, 0] = 7;
        Assert.Equal(double.Log(3), joint.LogDeterminant, 1e-12);
    }

    [Fact]
    public void An_outlook_that_is_made_without_it_prints_and_says_what_it_lacks()
    {
        var outlook = new Outlook(Pose2.Identity, Pose2.Identity, 2);
        var (action, pose, sigma) = outlook;

        Assert.Equal($"Outlook {{ Action = {action}, Pose = {pose}, PositionSigma = {sigma} }}", outlook.ToString());
        Assert.Contains("joint covariance", Assert.Throws<InvalidOperationException>(() => outlook.Joint).Message);
    }

    private static EvaluatedPlan Best(IPolicy policy, SlamState state) =>
        policy.Propose(state).Select(candidate => (EvaluatedPlan)candidate.Evaluate()).MinBy(plan => plan.Cost);

    /// <summary>It saw these landmarks from the origin, and has since driven along x without looking.</summary>
    private static SlamState Blindly(Space space, int steps, params Point3[] landmarks)
    {
        var model = space == Space.Planar ? PointModel.Planar : PointModel.Spatial;
        var sensor = new Sensor(model, Noise.Isotropic(model.Dimension, 0.05), MaxRange: 5);
        var state = SlamState.Start(space, new() { Sensor = sensor });
        var origin = new Variable(state.NextPoseKey, Value.IdentityPose(space));
        var vehicle = new Vehicle(Noise.Isotropic(origin.Value.Dimension, 0.05));
        ImmutableArray<Variable> placed =
            [.. landmarks.Select((at, number) => new Variable(Key.Landmark(space, number), Value.Point(space, at)))];
        ImmutableArray<Factor> factors =
        [
            new PriorFactor(origin.Key, origin.Value, Noise.Isotropic(origin.Value.Dimension, 0.01)),
            .. placed.Select(seen => new LandmarkFactor(origin.Key, seen.Key, sensor.Expect(seen.Value.Position))),
        ];
        state = Phases.Prepare(Phases.Correct(state, null, new(origin, null, factors, placed)).Posterior);
        for (var step = 0; step < steps; step++)
            state = Moved(state, new(vehicle.Action(new(1, 0)), vehicle.Noise));
        return state;
    }

    private static SlamState Moved(SlamState state, Motion action)
    {
        var pose = new Variable(state.NextPoseKey, state.Pose.Compose(action.Delta));
        return Phases.Prepare(
            Phases.Correct(state, null, new(pose, action.ToFactor(state.PoseKey, pose.Key), [], [])).Posterior);
    }

    private sealed class Recording(Func<Outlook, double> cost) : IObjective
    {
        public List<Outlook> Outlooks { get; } = [];

        public bool HeedsUncertainty { get; init; } = true;

        public double Cost(in Outlook outlook, in Goal goal, Vehicle vehicle)
        {
            Outlooks.Add(outlook);
            return cost(outlook);
        }
    }
}
