using System.Collections.Concurrent;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.Robots;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Runs;

/// <summary>How a recorded log is played through a robot's actors.</summary>
internal sealed record Replay(RobotSpec Spec)
{
    private static readonly ConcurrentDictionary<WarmUpKind, bool> FinishedWarmUps = [];

    /// <summary>The action is the last odometry rather than the next.</summary>
    public bool ConstantVelocity { get; init; }

    public int? VerifyEvery { get; init; }

    /// <summary>What each answer is scored against, off the clock.</summary>
    public GroundTruth? Truth { get; init; }

    /// <summary>Runs a toy log, once in a process, so that nothing is left to compile for the real one.</summary>
    /// <param name="compiling">Of the solver, in the plane.</param>
    /// <param name="like">The log that will follow, if that has sensors with code of their own.</param>
    public async Task WarmUpAsync(
        LocalSystem system, Task compiling, CancellationToken cancellation, SlamLog? like = null)
    {
        var options = Spec.Options with { Sensor = null };
        var toys = like is null ? default : ToyLogs.Like(like);
        var kind = new WarmUpKind(options, ConstantVelocity, Spec.Space, toys);
        if (FinishedWarmUps.ContainsKey(kind))
            return;
        var laps = SyntheticLog.Laps(Spec.Space, steps: 90, stepsPerLap: 40, seed: 1);
        await PlayAsync(laps.Within(options.Retain, out _));
        foreach (var toy in toys.All())
            await PlayAsync(toy);
        if (Spec.Space != Space.Planar)
            WarmUp.Run(Spec.Options, Spec.Space);
        await compiling.WaitAsync(cancellation);
        Gen0Collector.PrefaultPages();
        FinishedWarmUps[kind] = true;

        Task PlayAsync(SlamLog toy)
        {
            var spec = new RobotSpec(toy.Space) { Options = options, Rig = toy.Rig };
            return new Replay(spec) { ConstantVelocity = ConstantVelocity }.RunAsync(
                system, toy, _ => { }, cancellation);
        }
    }

    /// <summary>Ctrl-C does not wait for the phase that is under way.</summary>
    public Task<RunResult> RunAsync(
        LocalSystem system, SlamLog log, Action<double> progress, CancellationToken cancellation)
    {
        var job = new ReplayJob(this, log, progress, cancellation);
        system.Actors.ActorOf(ReplayActor.Props(job));
        return job.Result.Task.WaitAsync(cancellation);
    }

    private sealed record WarmUpKind(SlamOptions Options, bool ConstantVelocity, Space Space, ToyLogs Toys);
}
