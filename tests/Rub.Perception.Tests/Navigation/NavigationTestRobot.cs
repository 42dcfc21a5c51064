using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds;
using Rub.Perception.Localizing;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Navigation;

/// <summary>What a robot was told at one step.</summary>
/// <param name="Velocity">Null without an IMU in space.</param>
internal sealed record NavigationEstimate(
    double Time, Value Pose, double[,] Covariance, Value? Velocity, double[,] VelocityCovariance)
{
    public double HeadingSigma { get; init; }

    public UpdateReport Report { get; init; }

    public Value TrueOn(InertialScenario outing) => Pose.Space == Space.Spatial
        ? outing.Path(Time)
        : new Pose2(outing.Path(Time).Position.X, outing.Path(Time).Position.Y, outing.Path(Time).Rotation.Heading);

    public double HeadingError(InertialScenario outing) =>
        double.Abs((Pose.ToPose3().Rotation * outing.Path(Time).Rotation.Inverse).Heading);

    public double PoseNees(InertialScenario outing) => Nees.Of(Pose, Covariance, TrueOn(outing));

    public double VelocityNees(InertialScenario outing) =>
        Nees.Of(Velocity.Value, VelocityCovariance, Value.Vector(outing.VelocityAt(Time)));

    /// <summary>In its own sigmas.</summary>
    public double PositionError(InertialScenario outing) =>
        double.Sqrt(Pose.Space.PointKind.Dimension * Nees.OfPosition(Pose, Covariance, TrueOn(outing).Position));
}

/// <summary>Takes frames through all phases and reviews, without actors.</summary>
internal sealed class NavigationTestRobot(Space space, Rig rig, SlamOptions options = null)
{
    private Robot robot = new(new RobotSpec(space) { Rig = rig, Options = options });

    /// <summary>A test may put another in its place, such as one that was saved and loaded.</summary>
    public Robot Current
    {
        get => robot;
        set => robot = value;
    }

    public SlamState State => robot.Slam;

    public PerceptionState Perception => robot.Perception;

    public List<NavigationEstimate> Answers { get; } = [];

    public IReadOnlyList<CalibrationEstimate> Calibration => robot.Calibration();

    public IReadOnlyList<HealthEntry> Health => robot.Health();

    public static NavigationTestRobot Through(SlamLog log, SlamOptions options = null) =>
        new NavigationTestRobot(log.Space, log.Rig, options).Take(log.Play().Select(step => step.Frame));

    public NavigationTestRobot Take(params IEnumerable<Frame> frames)
    {
        foreach (var frame in frames)
        {
            var output = Intending(frame).Step(frame);
            if (!frame.AddsNoPose)
                Answers.Add(Answered(output));
            robot = output.Robot.Prepare();
        }
        return this;
    }

    /// <summary>By step, once every verdict stands and the map has settled.</summary>
    public Value[] Trajectory()
    {
        robot = robot.Review();
        var poses = State.WithMarginalized(State.SolveMap().Values);
        return [.. Answers.Select((_, step) => poses[Key.Pose(space, step)])];
    }

    /// <summary>The RMS errors of the final trajectory, in metres and radians.</summary>
    public (double Position, double Attitude) ErrorOn(InertialScenario outing)
    {
        var pairs = Trajectory().Zip(Answers, (pose, answer) => (Pose: pose, Truth: answer.TrueOn(outing))).ToArray();
        return (
            double.Sqrt(pairs.Average(pair => double.Pow((pair.Pose.Position - pair.Truth.Position).Length, 2))),
            double.Sqrt(pairs.Average(pair => double.Pow(pair.Pose.AngleTo(pair.Truth), 2))));
    }

    public Point3? Beacon(string id) =>
        robot.FindLandmark(id) is { } key ? State.SolveMap().Values[key].Position : null;

    private static NavigationEstimate Answered(StepOutput output) => new(
        output.Robot.Perception.Times[output.Step] ?? 0,
        output.Pose,
        output.Covariance,
        output.Velocity,
        output.VelocityCovariance)
    {
        HeadingSigma = double.Sqrt(YawUncertainty.VarianceOf(output.Pose, output.Covariance)),
        Report = output.Result.Report,
    };

    private Robot Intending(Frame frame)
    {
        if (State.Step < 0 || frame.AddsNoPose)
            return robot;
        if (Perception.MotionModel is not null)
            return robot.IntendSamples(frame.Imu, frame.Time);
        return frame.Odometry is { } action ? robot.Intend(action) : robot;
    }
}
