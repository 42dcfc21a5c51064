using System.CommandLine;
using Rub.Host.Runs;
using Rub.Host.Tests.Support;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception;
using Rub.Perception.Runs;

namespace Rub.Benchmarks.Scaling;

/// <summary>What <c>--retain map</c> costs and loses on a robot that patrols one warehouse.</summary>
internal static class PatrolCommand
{
    private const int ShortRun = 5000, Seeds = 10;

    public static Command Create()
    {
        var steps =
            new Option<int>("--steps") { Description = "Of the longest run.", DefaultValueFactory = _ => 100_000 };
        var command = new Command("patrol", "Time, size, error and NEES of a robot that retains the map.") { steps };
        command.SetAction(async (parsed, cancellation) =>
        {
            using var system = new LocalSystem(threads: 1);
            await RunAsync(new(PatrolKind.Closures, 0), ShortRun, Retention.Map);
            MarkdownTable.Header("patrol", "retain", "steps", "seconds", "poses", "factors", "error, m", "NEES");
            foreach (var kind in Enum.GetValues<PatrolKind>())
            {
                Report(kind, Retention.All, ShortRun, await RunAsync(new(kind, 1), ShortRun, Retention.All));
                foreach (var count in (int[])[ShortRun, parsed.GetValue(steps) / 10, parsed.GetValue(steps)])
                    Report(kind, Retention.Map, count, await RunAsync(new(kind, 1), count, Retention.Map));
            }
            MarkdownTable.Header("patrol", "retain", "steps", $"NEES of {Seeds} seeds");
            var both = Enum.GetValues<PatrolKind>()
                .SelectMany(kind => new[] { (kind, Retention.All), (kind, Retention.Map) });
            foreach (var (kind, retain) in both)
            {
                List<double> scores = [];
                for (var seed = 1; seed <= Seeds; seed++)
                    scores.Add((await RunAsync(new(kind, seed), ShortRun, retain)).Run.Nees.Value);
                MarkdownTable.Row($"{kind}", $"{retain}", $"{ShortRun:N0}", $"{scores.Average():F2}");
            }

            async Task<(RunResult Run, double Error)> RunAsync(Patrol patrol, int count, Retention retain)
            {
                var (log, truth) = patrol.First(count);
                var spec = new RobotSpec(log.Space) { Options = new() { Retain = retain } };
                var run = await new Replay(spec) { Truth = truth }.RunAsync(system, log, _ => { }, cancellation);
                return (run, truth.ErrorOf(Enumerable.Range(0, count).Select(step => run.PoseAt(step).Position)).Rmse);
            }
        });
        return command;
    }

    private static void Report(PatrolKind kind, Retention retain, int steps, (RunResult Run, double Error) result)
    {
        var held = BeliefSize.Of(result.Run.Belief);
        MarkdownTable.Row(
            $"{kind}",
            $"{retain}",
            $"{steps:N0}",
            $"{result.Run.CycleMilliseconds / 1000:F1}",
            $"{held.Poses:N0}",
            $"{held.Factors:N0}",
            $"{result.Error:F3}",
            $"{result.Run.Nees:F2}");
    }
}
