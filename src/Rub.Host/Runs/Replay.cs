using System.Collections.Concurrent;
using Rub.Actors.Pipeline.Inference;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds;
using Rub.Perception.Simulation;

namespace Rub.Host.Runs;

/// <summary>How a recorded log is played through a robot's actors.</summary>
internal sealed record Replay(SlamOptions Options, FrontEnd FrontEnd)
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
        LocalSystem system, Space space, Task compiling, CancellationToken cancellation, SlamLog? like = null)
    {
        var kind = new WarmUpKind(
            Options with { Sensor = null }, ConstantVelocity, space,
            HasScans: like?.Scans is not null, HasImu: like?.Rig?.Imu is not null);
        if (FinishedWarmUps.ContainsKey(kind))
            return;
        var toy =
            this with { Options = Options with { Sensor = null }, FrontEnd = new(), VerifyEvery = null, Truth = null };
        var laps = SyntheticLog.Laps(space, steps: 90, stepsPerLap: 40, seed: 1).Within(Options.Retain, out _);
        await toy.RunAsync(system, laps, _ => { }, cancellation);
        if (like?.Scans is not null)
            await toy.RunAsync(system, LaserDrive.Toy(), _ => { }, cancellation);
        if (like?.Rig?.Imu is not null)
        {
            var flight = InertialScenario.Toy();
            var inertial = toy with { FrontEnd = new() { Navigation = new(flight.Rig) } };
            await inertial.RunAsync(system, flight, _ => { }, cancellation);
        }
        if (space != Space.Planar)
            WarmUp.Run(Options, space);
        await compiling.WaitAsync(cancellation);
        Gen0Collector.PrefaultPages();
        FinishedWarmUps[kind] = true;
    }

    /// <summary>Ctrl-C does not wait for the phase that is under way.</summary>
    public Task<RunResult> RunAsync(
        LocalSystem system, SlamLog log, Action<double> progress, CancellationToken cancellation)
    {
        var job = new ReplayJob(this, log, progress, cancellation);
        system.Actors.ActorOf(ReplayActor.Props(job));
        return job.Result.Task.WaitAsync(cancellation);
    }

    private sealed record WarmUpKind(
        SlamOptions Options, bool ConstantVelocity, Space Space, bool HasScans, bool HasImu);
}
