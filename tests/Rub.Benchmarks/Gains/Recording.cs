using Rub.Host.Experiments;
using Rub.Host.Runs;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Datasets;
using Rub.Perception.Robots;
using Rub.Perception.Simulation;

namespace Rub.Benchmarks.Gains;

/// <summary>
/// A run's actions and what perception made of each frame, so that every method can be timed on the same factors.
/// </summary>
internal sealed record Recording(
    string Name, Space Space, SlamOptions Options, List<(Motion Action, Amendment Measured)> Steps)
{
    /// <param name="source">A log, or the name of a scenario.</param>
    public static async Task<Recording> OfAsync(string source, CancellationToken cancellation)
    {
        if (Path.Exists(source))
        {
            // The odometry of images is the one of `rub reproduce kitti`.
            var images = File.Exists(Path.Combine(source, "calib.txt"))
                ? new ImageOptions { Odometry = Path.Combine(source, "poses.txt"), OdometryNoise = (0.05, 2), Seed = 1 }
                : new();
            var name = Path.GetFileNameWithoutExtension(Path.TrimEndingDirectorySeparator(source));
            return await PerceiveAsync(name, LogReader.Read(source, new() { Images = images }), new());
        }
        var scenario = ScenarioReader.Load(source);
        var (mission, _) = await LocalRobot.SimulateAsync(
            ClosedLoop.Of(scenario, seed: 1), new(), null, _ => { }, cancellation);
        return await PerceiveAsync(source, mission.ToLog(), new() { Sensor = scenario.Sensor });
    }

    /// <param name="predicts">Without it a method still prepares and lifts, but corrects the prepared belief.</param>
    /// <returns>The time of all updates, in milliseconds.</returns>
    public double Play(Variant variant, bool predicts)
    {
        var state = SlamState.Start(Space, variant.Options(Options));
        var total = 0.0;
        foreach (var (action, measured) in Steps)
        {
            state = Phases.Prepare(state, action);
            // As the inference actor does.
            Gen0Collector.CollectIfNearlyFull();
            var result = Phases.Amend(
                state, measured, predicts && action is not null ? Phases.Predict(state, action) : null);
            state = result.Posterior;
            total = total + result.Report.Milliseconds;
        }
        return total;
    }

    private static async Task<Recording> PerceiveAsync(string name, SlamLog log, SlamOptions options)
    {
        var recording = new Recording(name, log.Space, options, []);
        var state = new Robot(new RobotSpec(log.Space) { Options = options with { Settle = false } });
        await foreach (var step in log.PlayAhead())
        {
            var action = state.Perception.OdometryOf(step.Frame, recording.Steps.Count);
            var cycle = Cycle.Prepare(state, action).Predict(action).Perceive(new(step.Frame));
            recording.Steps.Add((action, cycle.Amendment));
            state = cycle.Correct().Robot;
        }
        return recording;
    }
}
