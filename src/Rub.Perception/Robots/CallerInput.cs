using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Navigation;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.PathPlanning.Exploring;

namespace Rub.Perception.Robots;

/// <summary>Checks what a program gives to a robot, with or without actors.</summary>
internal static class CallerInput
{
    /// <summary>Whether an error comes of what was sent, and so is an answer rather than a crash.</summary>
    public static bool IsCallersFault(Exception error) =>
        error is UnsolvableException or InputException or ArgumentException;

    /// <exception cref="ArgumentException">The frame does not fit the robot.</exception>
    public static Input Of(Frame frame, Robot robot)
    {
        ArgumentNullException.ThrowIfNull(frame);
        var own = robot.Slam.Pose.Kind;
        var hasWheelsBesideImu = frame.Odometry?.Delta.Kind == ValueKind.Pose2 && robot.Spec.Rig?.Imu is not null;
        if (!hasWheelsBesideImu && (frame.Odometry?.Delta ?? frame.Start) is { } pose && pose.Kind != own)
            throw new ArgumentException($"the robot's pose is a {own}, not a {pose.Kind}", nameof(frame));
        RefuseOwnFamilies(frame.Variables, nameof(frame));
        return new(robot.Spec.Robust is { } loss ? WithDefaultLoss(frame, loss, robot.Slam.Step < 0) : frame);
    }

    /// <exception cref="ArgumentException">It adds a pose or a landmark as a plain variable.</exception>
    public static Input Of(Amendment amendment)
    {
        ArgumentNullException.ThrowIfNull(amendment);
        RefuseOwnFamilies(amendment.Variables, nameof(amendment));
        return new(amendment);
    }

    /// <summary>A frame that perception has refused, as the public API says it.</summary>
    public static ArgumentException Refusal(InputException error, string parameter = "frame") =>
        new(error.Message, parameter, error);

    /// <exception cref="InvalidOperationException">The robot is not moved by an IMU.</exception>
    public static IPolicy PolicyOf(ImmutableArray<ImuSample> samples, double? time, Robot robot) =>
        robot.Perception.MotionModel?.Intend(robot.Perception.Times, samples, time)
        ?? throw new InvalidOperationException("only a robot in space with an IMU is moved by its samples");

    /// <exception cref="InvalidOperationException">Step 0 has not been taken.</exception>
    public static IPolicy PolicyOf(Goal goal, Vehicle vehicle, IObjective? objective, Robot robot)
    {
        ArgumentNullException.ThrowIfNull(vehicle);
        if (robot.Slam.Step < 0)
            throw new InvalidOperationException("there is no pose to plan from before step 0");
        return new ContinuousPolicy(goal, vehicle) { Objective = objective ?? new WeightedObjective() };
    }

    /// <exception cref="ArgumentException">The boundary is no polygon.</exception>
    /// <exception cref="InvalidOperationException">No step has had a scan.</exception>
    public static IPolicy PolicyOf(
        Vehicle vehicle, IEnumerable<Point2>? boundary, IObjective? objective, bool giveUp, Robot robot)
    {
        ArgumentNullException.ThrowIfNull(vehicle);
        ImmutableArray<Point2> corners = [.. boundary ?? []];
        if (boundary is not null && BoundaryZones.FaultOf(corners) is { } fault)
            throw new ArgumentException($"the boundary {fault}", nameof(boundary));
        if (robot.Slam.Step < 0 || robot.Scans is null)
            throw new InvalidOperationException(ExplorePolicy.NeedsScans);
        return new ExplorePolicy(vehicle)
        {
            Boundary = corners,
            Objective = objective ?? new WeightedObjective(),
            GivesUp = giveUp,
        };
    }

    private static void RefuseOwnFamilies(ImmutableArray<Variable> variables, string parameter)
    {
        foreach (var (key, _) in variables)
            if (key.IsLandmark || key.IsPose)
                throw new ArgumentException(
                    $"the robot numbers its poses and landmarks itself; give {key} a KeyFamily of your own", parameter);
    }

    private static Frame WithDefaultLoss(Frame frame, Loss loss, bool isFirst)
    {
        return frame.WithNoises(Robust, keeps: factor => factor.Noise.Loss is not null || IsStart(factor));

        Noise Robust(Noise noise) => noise.Loss is null ? noise.WithLoss(loss) : noise;

        bool IsStart(Factor factor) => isFirst && factor is PriorFactor;
    }
}
