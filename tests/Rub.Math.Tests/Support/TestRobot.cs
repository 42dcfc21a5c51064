using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Math.Tests.Support;

/// <summary>A robot in a made-up world that keeps its own record of what it measured.</summary>
internal sealed class TestRobot
{
    private readonly List<Value> truePoses = [];
    private readonly Dictionary<Key, Point3> trueLandmarks = [];

    public TestRobot(Space space, SlamOptions options, int seed = 1)
    {
        Random = new(seed);
        MotionNoise = Random.Noise(space.PoseKind.Dimension);
        SightNoise = Random.Noise(space.PointKind.Dimension);
        State = SlamState.Start(space, options);
        truePoses.Add(Random.Value(space.PoseKind));
        var prior = new PriorFactor(State.NextPoseKey, truePoses[0], MotionNoise);
        Correct(null, new(new(State.NextPoseKey, truePoses[0]), null, [prior], []));
    }

    public Random Random { get; }

    public Noise MotionNoise { get; }

    public Noise SightNoise { get; }

    public SlamState State { get; private set; }

    public List<Factor> Factors { get; } = [];

    public Space Space => State.Space;

    public Key[] Mapped => [.. trueLandmarks.Keys.Where(State.Belief.Contains)];

    /// <summary>Moves the true robot, and returns the action that it was told.</summary>
    public Motion Move(Value? delta = null)
    {
        var action = new Motion(delta ?? Random.Value(Space.PoseKind, 0.6), MotionNoise);
        truePoses.Add(truePoses[^1].Compose(Random.Disturbed(action.Delta, 0.05)));
        return action;
    }

    public void Prepare(Motion action) => State = Phases.Prepare(State, action);

    /// <summary>Puts a landmark near the robot, and returns it with a first estimate.</summary>
    public Variable NewLandmark()
    {
        var key = Key.Landmark(Space, trueLandmarks.Count);
        trueLandmarks[key] = truePoses[^1].ToWorld(Random.Value(Space.PointKind, 3).Position);
        return new(key, Random.Disturbed(Value.Point(Space, trueLandmarks[key]), 0.1));
    }

    /// <summary>A noisy sighting from the next pose, or from an earlier one.</summary>
    public Factor Sight(Key landmark, Noise noise = null, int? from = null)
    {
        var pose = from ?? State.Step + 1;
        var reading =
            Random.Disturbed(Value.Point(Space, truePoses[pose].ToLocal(trueLandmarks[landmark])), 0.1).Position;
        var model = Space == Space.Planar ? PointModel.Planar : PointModel.Spatial;
        return new LandmarkFactor(Key.Pose(Space, pose), landmark, new(model, reading, noise ?? SightNoise));
    }

    public Factor Closure(int from, int to) => new RelativePoseFactor(
        Key.Pose(Space, from),
        Key.Pose(Space, to),
        Random.Disturbed(truePoses[from].Between(truePoses[to]), 0.05),
        MotionNoise);

    public StepFactors Step(Motion odometry, IEnumerable<Factor> observations, params Variable[] landmarks) => new(
        new(State.NextPoseKey, State.Pose.Compose(odometry.Delta)),
        odometry.ToFactor(State.PoseKey, State.NextPoseKey),
        [.. observations],
        [.. landmarks]);

    public UpdateReport Correct(FutureBelief future, StepFactors step)
    {
        var correction = Phases.Correct(State, future, step);
        State = correction.Posterior;
        Factors.RemoveAll(step.Retracted.Contains);
        // An odometry factor equal to the action's is replaced by that.
        Factors.AddRange(step.Motion is RelativePoseFactor real && correction.Step.Motion is RelativePoseFactor held
            && real.Measured == held.Measured
            ? step.Observations.Prepend(held)
            : step.Factors);
        return correction.Report;
    }

    /// <summary>Takes ordinary steps, each with a new landmark and a sighting of an old one.</summary>
    public TestRobot Explore(int steps)
    {
        for (var step = 0; step < steps; step++)
        {
            var action = Move();
            Prepare(action);
            var seen = Mapped.TakeLast(1).Select(key => Sight(key)).ToList();
            var landmark = NewLandmark();
            Correct(Phases.Predict(State, action), Step(action, [.. seen, Sight(landmark.Key)], landmark));
        }
        return this;
    }

    public void AssertExact(double tolerance = 1e-8)
    {
        var reference = new DenseSolution(State.Belief, Factors);
        reference.AssertEqual(State.Belief, Factors, tolerance);
        Assert.InRange(reference.Mean(State.PoseKey).DistanceTo(State.Pose), 0, tolerance);
    }
}
