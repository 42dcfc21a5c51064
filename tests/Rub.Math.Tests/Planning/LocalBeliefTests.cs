using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Planning;

public class LocalBeliefTests
{
    public static TheoryData<string, int> Sensors => new()
    {
        { "point", 1 }, { "point", 2 }, { "range-bearing", 3 }, { "range-bearing", 4 },
        { "point3", 5 }, { "camera", 6 }, { "camera", 7 },
    };

    [Theory]
    [MemberData(nameof(Sensors))]
    public void Looking_ahead_on_the_marginal_equals_predicting_on_the_whole_tree(string kind, int seed)
    {
        var (robot, state, sensor) = Explored(kind, seed);
        Value[] actions = [.. Enumerable.Range(0, 5).Select(_ => robot.Random.Value(robot.Space.PoseKind, 0.6))];
        var local = LocalBelief.Of(state, sensor, robot.Mapped).CopyFor(actions);
        var belief = state.Belief;
        var pose = state.Pose;
        var observations = 0;
        foreach (var (step, action) in actions.Index())
        {
            var key = Key.Pose(robot.Space, state.Step + step + 1);
            pose = pose.Compose(action);
            List<Factor> factors =
                [new RelativePoseFactor(Key.Pose(robot.Space, key.Index - 1), key, action, robot.MotionNoise)];
            foreach (var landmark in robot.Mapped)
                if (pose.ToLocal(state.Belief.Estimate(landmark).Position) is var seen && sensor.Sees(seen))
                    factors.Add(new LandmarkFactor(key, landmark, sensor.Expect(seen)));
            observations += factors.Count - 1;
            belief = belief.Update([new(key, pose)], [.. factors]);

            local.Step(action, robot.MotionNoise.Covariance());

            var expected = belief.Covariance(key);
            for (var row = 0; row < key.Dimension; row++)
                for (var column = 0; column < key.Dimension; column++)
                    Assert.Equal(expected[row, column], local.PoseCovariance(row, column), 1e-7);
        }
        Assert.InRange(observations, 3, actions.Length * robot.Mapped.Length - 1);
    }

    [Theory]
    [InlineData("range-bearing")]
    [InlineData("point3")]
    public void Sampled_means_spread_by_as_much_as_the_observations_take_from_the_covariance(string kind)
    {
        const int Samples = 4000;
        var (robot, state, sensor) = Explored(kind, 8);
        LocalBelief seeing = LocalBelief.Of(state, sensor, robot.Mapped, Samples),
            blind = LocalBelief.Of(state, null, []);
        for (var step = 0; step < 3; step++)
        {
            var action = robot.Random.Value(robot.Space.PoseKind, 0.4);
            seeing.Step(action, robot.MotionNoise.Covariance());
            blind.Step(action, robot.MotionNoise.Covariance());
        }

        var tangent = new double[state.Pose.Dimension];
        var spread = new double[state.Pose.Dimension];
        for (var sample = 0; sample < Samples; sample++)
        {
            seeing.Pose.Local(seeing.SampledPose(sample), tangent);
            for (var axis = 0; axis < tangent.Length; axis++)
                spread[axis] += tangent[axis] * tangent[axis] / Samples;
        }
        for (var axis = 0; axis < tangent.Length; axis++)
            Assert.InRange(
                spread[axis] / (blind.PoseCovariance(axis, axis) - seeing.PoseCovariance(axis, axis)), 0.9, 1.1);
    }

    /// <summary>Converged, so that every linearisation point is its estimate.</summary>
    private static (TestRobot Robot, SlamState State, Sensor Sensor) Explored(string kind, int seed)
    {
        ObservationModel model = kind switch
        {
            "point" => PointModel.Planar,
            "range-bearing" => RangeBearingModel.Instance,
            "point3" => PointModel.Spatial,
            _ => new CameraModel(5, 5, 0, 0),
        };
        var robot = new TestRobot(model.Space, new(), seed).Explore(25);
        var state = robot.State;
        for (var iteration = 0; iteration < 12; iteration++)
            state = SlamState.Restore(
                new(),
                [.. state.Belief.Solve().Select(pair => new Variable(pair.Key, pair.Value))],
                [.. robot.Factors]);
        return (robot, Phases.Prepare(state),
            new(model, robot.Random.Noise(model.Dimension), MaxRange: 4.5, Aperture: 4, MinRange: 0.5));
    }
}
