using Akka.Actor;
using Rub.Actors.Scheduling;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Navigation;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.FrontEnds;
using Rub.Perception.PathPlanning;
using Rub.Perception.Wayfinding;

namespace Rub.Actors.Embedding;

/// <summary>
/// One robot's actors in your own actor system. They keep everything in memory, and so take factors of any kind; only
/// the service stores a map.
/// </summary>
public sealed class RobotHandle : IAsyncDisposable
{
    private readonly RobotRef robot;
    private volatile bool disposed;

    /// <param name="system">Set up with <see cref="RubHosting.WithRub"/>.</param>
    public RobotHandle(ActorSystem system, Space space, SlamOptions? options = null)
        : this(system, space, options, null)
    {
    }

    private RobotHandle(ActorSystem system, Space space, SlamOptions? options, Rig? rig)
    {
        ArgumentNullException.ThrowIfNull(system);
        if (!system.Settings.Config.HasPath(RubConfig.ComputeDispatcher))
            throw new ArgumentException(
                $"the actor system was not set up with {nameof(RubHosting.WithRub)}", nameof(system));
        robot = new(system, new(SlamState.Start(space, options ?? new()), new FrontEnd { Navigation = new(rig) }));
    }

    /// <summary>As of the last step or amendment. It is immutable, so reading it delays nothing.</summary>
    public SlamState State => robot.State.Slam;

    /// <summary>The map's origin: the rig's, or else the first GNSS fix. Null before there is one.</summary>
    public Geodetic? Datum => robot.State.FrontEnd.Navigation.Datum;

    /// <summary>
    /// For a robot with an IMU, GNSS or beacons. Its first frame needs no prior: without one, it finds its own pose.
    /// </summary>
    /// <param name="system">Set up with <see cref="RubHosting.WithRub"/>.</param>
    public static RobotHandle WithRig(ActorSystem system, Space space, Rig rig, SlamOptions? options = null) =>
        new(system, space, options, rig ?? throw new ArgumentNullException(nameof(rig)));

    /// <summary>
    /// That of <see cref="State"/>'s pose. For a robot with a rig it is wider than the belief's while the heading
    /// is in doubt.
    /// </summary>
    public double[,] PoseCovariance()
    {
        var (slam, frontEnd) = robot.State;
        return frontEnd.Navigation.CovarianceOf(slam);
    }

    /// <summary>The key of the landmark with this id, or null if it is not mapped.</summary>
    public Key? FindLandmark(string id) => robot.State.FrontEnd.Landmarks.TryGetKey(id, out var key) ? key : null;

    /// <summary>
    /// Computes the belief that the next action leads to. A step need not wait for this: at worst it misses the cache.
    /// </summary>
    public Task IntendAsync(Motion action, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(action);
        ObjectDisposedException.ThrowIf(disposed, this);
        return robot.TryPlanAsync(new FixedActionPolicy(action), cancellation);
    }

    /// <summary>
    /// <see cref="IntendAsync"/> for a robot in space with an IMU,
    /// whose next frame will have these samples and this time.
    /// </summary>
    /// <exception cref="InvalidOperationException">The robot is of another kind.</exception>
    public Task IntendSamplesAsync(
        ImmutableArray<ImuSample> samples, double? time = null, CancellationToken cancellation = default)
    {
        ObjectDisposedException.ThrowIf(disposed, this);
        return robot.State.FrontEnd.Navigation is var navigation && navigation.IsInertial(State.Space)
            ? robot.TryPlanAsync(navigation.Intend(samples, time), cancellation)
            : throw new InvalidOperationException("only a robot in space with an IMU is moved by its samples");
    }

    /// <summary>
    /// Plans in belief space, and gives the action to take. Every candidate's belief is kept for the next step.
    /// A robot that has had scans plans among the walls that they show.
    /// </summary>
    /// <param name="objective">By default it weighs the way left, control effort and uncertainty.</param>
    /// <exception cref="NoWayException">Walls part the robot from the goal.</exception>
    /// <exception cref="ArgumentException">
    /// The vehicle does not fit the robot, or no plan has a finite cost.
    /// </exception>
    /// <exception cref="InvalidOperationException">Step 0 has not been taken.</exception>
    public async Task<Motion> PlanAsync(
        Goal goal, Vehicle vehicle, IObjective? objective = null, CancellationToken cancellation = default) =>
        (await ChooseAsync(goal, vehicle, objective, cancellation).ConfigureAwait(false)).Future.Action;

    /// <summary><see cref="PlanAsync"/> for a robot with scans, which gives the whole way too.</summary>
    /// <exception cref="NoWayException">Walls part the robot from the goal.</exception>
    /// <exception cref="ArgumentException">The vehicle does not fit the robot, or the goal is not finite.</exception>
    /// <exception cref="InvalidOperationException">No step has had a scan.</exception>
    public async Task<PlannedWay> PlanWayAsync(Goal goal, Vehicle vehicle, CancellationToken cancellation = default) =>
        robot.State.FrontEnd.Laser.IsInUse
            ? new((EvaluatedPath)await ChooseAsync(goal, vehicle, null, cancellation).ConfigureAwait(false))
            : throw new InvalidOperationException("a way is found among walls, and no step has had a scan");

    /// <summary>
    /// Takes the next step. Without a rig, the first frame needs a <see cref="PriorFactor"/>.
    /// After an exception below, nothing has changed.
    /// </summary>
    /// <exception cref="UnsolvableException">The posterior would have no unique, finite solution.</exception>
    /// <exception cref="ArgumentException">
    /// The frame does not fit the robot, or names a variable that it does not have.
    /// </exception>
    public async Task<Correction> StepAsync(Frame frame, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(frame);
        ObjectDisposedException.ThrowIf(disposed, this);
        var hasWheels = frame.Odometry?.Delta.Kind == ValueKind.Pose2
            && robot.State.FrontEnd.Navigation.Imu is not null;
        if (!hasWheels && (frame.Odometry?.Delta ?? frame.Start) is { } pose && pose.Kind != State.Pose.Kind)
            throw new ArgumentException($"the robot's pose is a {State.Pose.Kind}, not a {pose.Kind}", nameof(frame));
        RefuseLandmarks(frame.Variables, nameof(frame));
        try
        {
            return (await robot.ChangeAsync(new(frame), cancellation).ConfigureAwait(false)).Result.ToCorrection();
        }
        catch (InputException error)
        {
            throw new ArgumentException(error.Message, nameof(frame), error);
        }
    }

    /// <summary>
    /// Changes the belief in its turn among the steps: a late measurement, a retraction or a new weight.
    /// After an exception below, nothing has changed.
    /// </summary>
    /// <exception cref="UnsolvableException">A variable would be left undetermined.</exception>
    /// <exception cref="ArgumentException">
    /// A variable is not new, or a factor or an id names something that is not there.
    /// </exception>
    public async Task<AmendmentResult> AmendAsync(Amendment amendment, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(amendment);
        ObjectDisposedException.ThrowIf(disposed, this);
        RefuseLandmarks(amendment.Variables, nameof(amendment));
        return (await robot.ChangeAsync(new(amendment), cancellation).ConfigureAwait(false)).Result;
    }

    public async ValueTask DisposeAsync()
    {
        disposed = true;
        var stopped = robot.Actor.WatchAsync();
        robot.Actor.Tell(PoisonPill.Instance);
        await stopped.ConfigureAwait(false);
    }

    private async Task<EvaluatedAction> ChooseAsync(
        Goal goal, Vehicle vehicle, IObjective? objective, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(vehicle);
        ObjectDisposedException.ThrowIf(disposed, this);
        if (State.Step < 0)
            throw new InvalidOperationException("there is no pose to plan from before step 0");
        var policy = new ContinuousPolicy(goal, vehicle) { Objective = objective ?? new WeightedObjective() };
        return (await robot.PlanAsync(policy, cancellation).ConfigureAwait(false)).Best;
    }

    private static void RefuseLandmarks(ImmutableArray<Variable> variables, string parameter)
    {
        foreach (var (key, _) in variables.Where(variable => variable.Key.IsLandmark || variable.Key.IsPose))
            throw new ArgumentException(
                $"the robot numbers its poses and landmarks itself; give {key} a KeyFamily of your own", parameter);
    }
}
