using System.CommandLine;
using Rub.Benchmarks.Race;
using Rub.Host.Experiments;
using Rub.Math.Reuse;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Gains;

/// <summary>What each of Rub's three ideas gains in update time, by turning them on one after the other.</summary>
internal static class GainsCommand
{
    private static readonly Variant Auto = new(UpdateMethod.Auto);

    private static readonly (string Idea, Variant Variant, bool Predicts)[] Ladder =
    [
        ("", Variant.Baseline, false),
        ("absorption", Auto with { Lift = false }, false),
        ("lifting", Auto, false),
        ("prediction", Auto, true),
    ];

    public static Command Create()
    {
        Argument<string[]> sources = new("LOG")
        {
            Description = "Logs or scenarios; by default the race's logs, twelve-targets and kitti00-images.",
        };
        Option<int> rounds = new("--rounds")
        {
            Description = "How often each is timed; the median counts.",
            DefaultValueFactory = _ => 5,
        };
        var command = new Command("gains", "Split the gain in update time into absorption, lifting and prediction.")
        {
            sources,
            rounds,
        };
        command.SetAction(async (parsed, cancellation) =>
        {
            List<Result> results = [];
            foreach (var source in parsed.GetValue(sources) is { Length: > 0 } given ? given : StandardSources())
            {
                var recording = await Recording.OfAsync(source, cancellation);
                results.Add(new(
                    recording.Name, Time(recording, parsed.GetValue(rounds), cancellation), KilobytesAStep(recording)));
                await Console.Error.WriteLineAsync(
                    $"{recording.Name}: {string.Join(", ", results[^1].Times.Select(Figure))} ms");
            }
            Print(results);
        });
        return command;
    }

    private static string[] StandardSources() => RaceCommand.StandardLogs() is [.., var tracks] logs
        ? [.. logs, "twelve-targets", Path.Combine(Path.GetDirectoryName(tracks), "kitti00-images")]
        : ["twelve-targets"];

    private static double[] Time(Recording recording, int rounds, CancellationToken cancellation)
    {
        InterleavedBenchmark.WarmUp(recording.Space, cancellation);
        var times = Array.ConvertAll(Ladder, _ => new List<double>());
        for (var round = 0; round < rounds; round++)
            foreach (var (rung, (_, variant, predicts)) in Ladder.Index())
            {
                cancellation.ThrowIfCancellationRequested();
                GC.Collect();
                times[rung].Add(recording.Play(variant, predicts));
            }
        return Array.ConvertAll(times, runs => runs.Order().ElementAt((rounds - 1) / 2));
    }

    private static double KilobytesAStep(Recording recording)
    {
        var before = GC.GetAllocatedBytesForCurrentThread();
        recording.Play(Auto, predicts: true);
        return (GC.GetAllocatedBytesForCurrentThread() - before) / 1000.0 / recording.Steps.Count;
    }

    private static void Print(List<Result> results)
    {
        Header(["", .. results.Select(result => result.Name), "geometric mean"]);
        for (var rung = 1; rung < Ladder.Length; rung++)
        {
            double[] gains = [.. results.Select(result => result.Times[rung - 1] / result.Times[rung])];
            Row(
                [
                    Ladder[rung].Idea,
                    .. gains.Append(double.Exp(gains.Average(double.Log))).Select(gain => Figure(gain) + "×"),
                ]);
        }
        Row(["`auto`, ms", .. results.Select(result => Figure(result.Times[^1])), ""]);
        Row(["allocated, kB a step", .. results.Select(result => Figure(result.Kilobytes)), ""]);
    }

    /// <param name="Times">By rung of the ladder.</param>
    private sealed record Result(string Name, double[] Times, double Kilobytes);
}
