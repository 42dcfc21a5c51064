using Akka.Actor;
using Rub.Actors.Scheduling;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Navigation;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.PathPlanning;
using Rub.Perception.Robots;
using Rub.Perception.Wayfinding;

namespace Rub.Actors.Embedding;

/// <summary>
/// One robot's actors in your own actor system. They keep everything in memory, and so take factors of any kind.
/// <see cref="Robot"/> gives what to save.
/// </summary>
public sealed class RobotHandle : IAsyncDisposable
{
    private readonly RobotRef robot;
    private volatile bool disposed;

    /// <param name="system">Set up with <see cref="RubHosting.WithRub"/>.</param>
    public RobotHandle(ActorSystem system, Space space, SlamOptions? options = null)
        : this(system, new Robot(new RobotSpec(space) { Options = options ?? new() }))
    {
    }

    private RobotHandle(ActorSystem system, Robot first)
    {
        ArgumentNullException.ThrowIfNull(system);
        if (!system.Settings.Config.HasPath(RubConfig.ComputeDispatcher))
            throw new ArgumentException(
                $"the actor system was not set up with {nameof(RubHosting.WithRub)}", nameof(system));
        robot = new(system, first);
    }

    /// <summary>As of the last step or amendment. It is immutable, so reading it delays nothing.</summary>
    public SlamState State => robot.State.Slam;

    /// <summary>The map's origin: the rig's, or else the first GNSS fix. Null before there is one.</summary>
    public Geodetic? Datum => robot.State.Datum;

    /// <summary>
    /// The whole robot as of the last step or amendment: whether it is lost, its map and its grid, and all that
    /// <see cref="RobotFile"/> saves. It is immutable too.
    /// </summary>
    public Robot Robot => robot.State;

    /// <summary>Goes on from any robot: a new one with a saved map, say, or one that was loaded.</summary>
    /// <param name="system">Set up with <see cref="RubHosting.WithRub"/>.</param>
    public static RobotHandle From(ActorSystem system, Robot robot) =>
        new(system, robot ?? throw new ArgumentNullException(nameof(robot)));

    /// <summary>
    /// For a robot with an IMU, GNSS or beacons. Its first frame needs no prior: without one, it finds its own pose.
    /// </summary>
    /// <param name="system">Set up with <see cref="RubHosting.WithRub"/>.</param>
    public static RobotHandle WithRig(ActorSystem system, Space space, Rig rig, SlamOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(rig);
        return new(system, new Robot(new RobotSpec(space) { Options = options ?? new(), Rig = rig }));
    }

    /// <summary>
    /// That of <see cref="State"/>'s pose. For a robot with a rig it is wider than the belief's while the heading
    /// is in doubt.
    /// </summary>
    public double[,] PoseCovariance() => robot.State.PoseCovariance();

    /// <summary>What it has found wrong with its own sensors, as of the last step.</summary>
    public IReadOnlyList<HealthEntry> Health() => robot.State.Health();

    /// <summary>What it has learnt of its own sensors, as of the last step.</summary>
    public IReadOnlyList<CalibrationEstimate> Calibration() => robot.State.Calibration();

    /// <summary>The key of the landmark with this id, or null if it is not mapped.</summary>
    public Key? FindLandmark(string id) => robot.State.FindLandmark(id);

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
        return robot.TryPlanAsync(CallerInput.PolicyOf(samples, time, robot.State), cancellation);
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
        robot.State.Scans is not null
            ? new((EvaluatedPath)await ChooseAsync(goal, vehicle, null, cancellation).ConfigureAwait(false))
            : throw new InvalidOperationException("a way is found among walls, and no step has had a scan");

    /// <summary>
    /// <see cref="PlanWayAsync"/> for a robot that chooses its own goals. Call it before each step, until
    /// <see cref="PlannedWay.Exploration"/> is done.
    /// </summary>
    /// <param name="boundary">The corners of a polygon that it stays in, in the map's frame.</param>
    /// <param name="objective">Its mean over a path is added to the cost of each candidate goal.</param>
    /// <param name="giveUp">The robot does not get to its present goal, so another is chosen.</param>
    /// <exception cref="NoWayException">The robot is lost, or outside the boundary.</exception>
    /// <exception cref="ArgumentException">
    /// The boundary is no polygon, the vehicle does not fit the robot, or the robot does not keep its scans.
    /// </exception>
    /// <exception cref="InvalidOperationException">No step has had a scan.</exception>
    public async Task<PlannedWay> ExploreAsync(
        Vehicle vehicle,
        IEnumerable<Point2>? boundary = null,
        IObjective? objective = null,
        bool giveUp = false,
        CancellationToken cancellation = default)
    {
        ObjectDisposedException.ThrowIf(disposed, this);
        var policy = CallerInput.PolicyOf(vehicle, boundary, objective, giveUp, robot.State);
        return new((EvaluatedPath)(await robot.PlanAsync(policy, cancellation).ConfigureAwait(false)).Best);
    }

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
        ObjectDisposedException.ThrowIf(disposed, this);
        var input = CallerInput.Of(frame, robot.State);
        try
        {
            return (await robot.ChangeAsync(input, cancellation).ConfigureAwait(false)).Result.ToCorrection();
        }
        catch (InputException error)
        {
            throw CallerInput.Refusal(error);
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
        ObjectDisposedException.ThrowIf(disposed, this);
        return (await robot.ChangeAsync(CallerInput.Of(amendment), cancellation).ConfigureAwait(false)).Result;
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
        ObjectDisposedException.ThrowIf(disposed, this);
        var policy = CallerInput.PolicyOf(goal, vehicle, objective, robot.State);
        return (await robot.PlanAsync(policy, cancellation).ConfigureAwait(false)).Best;
    }
}
