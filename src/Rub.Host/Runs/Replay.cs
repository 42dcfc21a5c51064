using Akka.Actor;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Datasets;
using Rub.Perception.FrontEnds;
using Rub.Perception.Simulation;

namespace Rub.Host.Runs;

/// <summary>Plays the robot for a recorded log: it states its action, waits for the plan, and then sends what was measured.</summary>
internal sealed record Replay(SlamOptions Options, FrontEnd FrontEnd)
{
    /// <summary>The action is the last odometry rather than the next.</summary>
    public bool ConstantVelocity { get; init; }

    public int? VerifyEvery { get; init; }

    /// <summary>Runs a toy log, so that nothing is left to compile when the real one starts.</summary>
    public async Task WarmUpAsync(LocalSystem system, Space space, CancellationToken cancellation)
    {
        var toy = this with { Options = Options with { Sensor = null }, FrontEnd = new(), VerifyEvery = null };
        await toy.RunAsync(system, SyntheticLog.Laps(space, steps: 90, stepsPerLap: 40, seed: 1), _ => { }, cancellation);
        WarmUp.RarePaths(Options, space);
    }

    public Task<RunResult> RunAsync(LocalSystem system, SlamLog log, Action<double> progress, CancellationToken cancellation) =>
        system.RunAsync(() => PlayAsync(system, log, progress, cancellation), cancellation);

    private async Task<RunResult> PlayAsync(LocalSystem system, SlamLog log, Action<double> progress, CancellationToken cancellation)
    {
        var robot = system.AddRobot(new(SlamState.Start(log.Space, Options), FrontEnd));
        var recorder = new RunRecorder(VerifyEvery);
        Motion? lastOdometry = null;
        var frontEnd = FrontEnd;
        await foreach (var step in log.Steps.WithFeatures())
        {
            var frame = step.Frame.Image is null
                ? step.Frame
                : step.Frame with { Odometry = frontEnd.OdometryOf(step.Frame, recorder.Count) };
            try
            {
                if ((ConstantVelocity ? lastOdometry : frame.Odometry) is { } action)
                    await robot.TryPlanAsync(new Intent(action), cancellation);
                var taken = await robot.ChangeAsync(new(frame), cancellation);
                recorder.Record(step, taken);
                frontEnd = taken.State.FrontEnd;
            }
            catch (UnsolvableException failure)
            {
                throw SolverErrors.Explain(failure, log, recorder.Count, frontEnd.Landmarks);
            }
            lastOdometry = frame.Odometry ?? lastOdometry;
            progress((double)recorder.Count / log.Steps.Count);
        }
        robot.Actor.Tell(PoisonPill.Instance);
        return recorder.Finish();
    }
}
