using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Outliers;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Navigation;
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
    private ConsistencyMemory reviewer = ConsistencyMemory.New;

    public SlamState State { get; private set; } = SlamState.Start(space, options ?? new());

    public FrontEnd FrontEnd { get; private set; } = new() { Navigation = new(rig) };

    public List<NavigationEstimate> Answers { get; } = [];

    public static NavigationTestRobot Through(SlamLog log, SlamOptions options = null) =>
        new NavigationTestRobot(log.Space, log.Rig, options).Take(log.Play().Select(step => step.Frame));

    public NavigationTestRobot Take(params IEnumerable<Frame> frames)
    {
        foreach (var frame in frames)
        {
            var prepared = Phases.PrepareWith(State, null, FrontEnd);
            var future = Predicted(prepared, frame);
            var (amendment, next) = FrontEnd.After(prepared.Reduced).Perceive(frame, prepared, future?.Action);
            var result = Phases.Amend(prepared, amendment, future);
            State = result.Posterior;
            FrontEnd = next;
            if (!frame.AddsNoPose)
                Answers.Add(Answered(result.Report));
            while (reviewer.IsDue(State))
            {
                (reviewer, var ruled) = ConsistencyCheck.Of(State, reviewer);
                State = ruled?.Posterior ?? State;
            }
        }
        return this;
    }

    /// <summary>By step, once every verdict stands and the map has settled.</summary>
    public Value[] Trajectory()
    {
        State = Phases.Review(State);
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
        FrontEnd.Landmarks.TryGetKey(id, out var key) ? State.SolveMap().Values[key].Position : null;

    private FutureBelief Predicted(SlamState prepared, Frame frame) =>
        prepared.Step < 0 || frame.AddsNoPose ? null
        : FrontEnd.Navigation.IsInertial(space)
            ? FrontEnd.Navigation.Intend(frame.Imu, frame.Time).Propose(prepared)[0].Evaluate().Future
            : frame.Odometry is { } action ? Phases.Predict(prepared, action)
            : null;

    private NavigationEstimate Answered(UpdateReport report)
    {
        var belief = State.Belief;
        var velocity = State.VelocityKey;
        return new(
            FrontEnd.Navigation.Times[State.Step] ?? 0,
            State.Pose,
            FrontEnd.Navigation.CovarianceOf(State),
            velocity is null ? (Value?)null : belief.Estimate(velocity.Value),
            velocity is null ? null : belief.Covariance(velocity.Value))
        {
            HeadingSigma = double.Sqrt(YawUncertainty.VarianceOf(State.Pose, FrontEnd.Navigation.CovarianceOf(State))),
            Report = report,
        };
    }
}
