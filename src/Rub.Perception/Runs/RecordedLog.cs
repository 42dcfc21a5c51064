using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Robots;
using Rub.Perception.Runs;

namespace Rub.Perception;

/// <summary>A pose of a replayed log.</summary>
/// <param name="Id">Its id in the log.</param>
/// <param name="Time">In seconds; null for a log without times.</param>
public readonly record struct TrajectoryPose(long Id, double? Time, Value Pose);

/// <summary>A log that has been played to its end.</summary>
public sealed class ReplayOutput
{
    internal ReplayOutput(Robot robot, ImmutableArray<TrajectoryPose> trajectory, bool settled, int tooOld)
    {
        Robot = robot;
        Trajectory = trajectory;
        Settled = settled;
        TooOld = tooOld;
    }

    public Robot Robot { get; }

    /// <summary>Every pose that the robot still knows, as <c>trajectory.tum</c> has it.</summary>
    public ImmutableArray<TrajectoryPose> Trajectory { get; }

    /// <summary>Whether that is known to be near the nonlinear optimum.</summary>
    public bool Settled { get; }

    /// <summary>How many measurements were left out, as they name a pose beyond the robot's lag.</summary>
    public int TooOld { get; }
}

/// <summary>A log in any format that <c>rub replay</c> reads, to be played through a <see cref="Robot"/>.</summary>
public sealed class RecordedLog
{
    private readonly SlamLog log;

    private RecordedLog(SlamLog log) => this.log = log;

    /// <summary>The robot that the log's sensors make. Change it with <c>with</c>, and give it to a replay.</summary>
    public RobotSpec Spec => new(log.Space) { Rig = log.Rig };

    /// <summary>What was odd in the files, or was left out.</summary>
    public ImmutableArray<string> Warnings => log.Warnings;

    /// <exception cref="InvalidDataException">
    /// The log has an error; the message names the place and the cause.
    /// </exception>
    public static RecordedLog Read(string path) =>
        new(InputException.ForCaller(() => LogReader.Read(path, new() { Images = new() })));

    /// <summary>Plays the log on the caller's thread, with the answers that <c>rub replay</c> gives.</summary>
    /// <param name="spec">By default <see cref="Spec"/>.</param>
    /// <param name="onStep">Is given each step's answer.</param>
    /// <exception cref="InvalidDataException">
    /// A measurement cannot be used, or leaves the map without a solution.
    /// </exception>
    /// <exception cref="ArgumentException">The spec does not fit the log.</exception>
    public ReplayOutput Replay(
        RobotSpec? spec = null, Action<StepOutput>? onStep = null, CancellationToken cancellation = default)
    {
        spec ??= Spec;
        if (spec.Space != log.Space)
            throw new ArgumentException($"the log's poses are {log.Space}, and the spec's {spec.Space}", nameof(spec));
        if (spec.Map is not null && log.Scans is null)
            throw new ArgumentException("the log has no laser scans to find in a map", nameof(spec));
        var setup = new ReplaySetup(log, spec);
        var robot = InputException.ForCaller(() => Play(setup, onStep, cancellation)).Review();
        var prepared = Cycle.Prepare(robot, null).Prepared;
        var (held, settled) = SolvedMap.Of(prepared);
        var poses = prepared.WithMarginalized(held);
        var trajectory =
            from step in log.Steps.Index()
            let key = Key.Pose(log.Space, step.Index)
            where poses.ContainsKey(key)
            select new TrajectoryPose(step.Item.Id, step.Item.Time, poses[key]);
        return new(robot, [.. trajectory], settled, setup.TooOld);
    }

    private static Robot Play(ReplaySetup setup, Action<StepOutput>? onStep, CancellationToken cancellation)
    {
        using var player = new LogPlayer(setup);
        cancellation.ThrowIfCancellationRequested();
        while (player.Next() is { } output)
        {
            onStep?.Invoke(output);
            cancellation.ThrowIfCancellationRequested();
        }
        return player.Robot;
    }
}
