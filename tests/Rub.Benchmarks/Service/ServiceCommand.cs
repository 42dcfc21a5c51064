using System.CommandLine;
using Rub.Host.Tests.Service.Support;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Benchmarks.Service;

/// <summary>Each of these starts <c>rub serve</c> on loopback, with a store in the temporary folder.</summary>
internal static class ServiceCommand
{
    public static Command Create() => new("service", "The service over HTTP, on loopback.")
    {
        Part("latency", "A step's round trip beside the bare journal write.", 3000, StepLatency.RunAsync),
        Part("soak", "Twenty robots at 10 Hz, each sending the log.", 3000, Soak.RunAsync),
        Part("recovery", "Loading a robot after SIGKILL.", 10_000, Recovery.RunAsync),
        Part("growth", "Memory and store size as the map grows.", 100_000, Growth.RunAsync),
        Part("kills", "SIGKILL at twenty random moments.", 900, KillsAsync),
        Endurance.Create(),
    };

    private static Command Part(string name, string description, int usualSteps, Func<SlamLog, string, Task> run)
    {
        var path = new Option<string>("--log") { Description = "The log to send, instead of a road with landmarks." };
        var steps = new Option<int>("--steps") { DefaultValueFactory = _ => usualSteps };
        var command = new Command(name, description) { path, steps };
        command.SetAction(async (parsed, _) =>
        {
            var count = parsed.GetValue(steps);
            var log = parsed.GetValue(path) is { } file
                ? LogReader.Read(file)
                : SyntheticLog.Road(Space.Planar, count, seed: 1);
            using var folder = new TempFolder();
            await run(log with { Steps = [.. log.Steps.Take(count)] }, folder.Path);
        });
        return command;
    }

    private static async Task KillsAsync(SlamLog log, string folder)
    {
        var run = await KillRun.RunAsync(log, kills: 20, seed: 1, folder);
        MarkdownTable.Header(
            "steps",
            "lost",
            "doubled",
            "kills before the answer",
            "of those, after the write",
            "from the undisturbed pose, m");
        MarkdownTable.Row(
            $"{log.Steps.Count}",
            $"{run.Lost}",
            $"{run.Doubled}",
            $"{run.Unanswered}",
            $"{run.StoredUnanswered}",
            $"{run.Distance:G2}");
    }
}
