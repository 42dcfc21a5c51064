using System.CommandLine;
using System.Diagnostics;
using Rub.Host.Tests.Service.Support;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Tests.Support;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Accuracy;

/// <summary>How well and how fast laser logs are mapped, with no flag.</summary>
internal static class ScansCommand
{
    public static Command Create()
    {
        Argument<string[]> logs = new("LOG")
        {
            Arity = ArgumentArity.OneOrMore,
            Description =
                "A CARMEN log. For NAME.clf.bz2, it is scored on NAME.relations or NAME.reference.tum if "
                + "that is beside it.",
        };
        Option<int> runs =
            new("--runs") { DefaultValueFactory = _ => 3, Description = "The run with the median cycle is shown." };
        Option<int?> kills =
            new("--kills") { Description = "In place of replays: send each log to a service that is killed so often." };
        var command = new Command("scans", "Map laser logs.") { logs, runs, kills };
        command.SetAction(async parsed =>
        {
            if (parsed.GetValue(kills) is { } count)
                await OverHttpAsync(parsed.GetRequiredValue(logs), count);
            else
                Replayed(parsed.GetRequiredValue(logs), parsed.GetValue(runs));
        });
        return command;
    }

    private static string NameOf(string log) => Path.GetFileName(log).Split('.')[0];

    private static string Beside(string log, string ending) =>
        Path.Join(Path.GetDirectoryName(log), NameOf(log) + ending);

    private static void Replayed(string[] logs, int runs)
    {
        Header(
            "log", "error", "× real time", "with start and reading", "MB", "scan p50, ms", "p99", "all scans, s",
            "tables, s", "searches, s");
        foreach (var log in logs)
        {
            var relations = Beside(log, ".relations");
            var reference = Beside(log, ".reference.tum");
            string[] scoring =
                File.Exists(relations) ? ["--relations", relations]
                : File.Exists(reference) ? ["--groundtruth", reference]
                : [];
            var (summary, wall) = Enumerable.Range(0, runs).Select(_ =>
            {
                var clock = Stopwatch.StartNew();
                return (Summary: Replays.Run([log, .. scoring]), Wall: clock.Elapsed.TotalMilliseconds);
            }).OrderBy(run => (double)run.Summary["cycleTotalMs"]).ElementAt(runs / 2);
            var times = summary["scanToPose"];
            var factor = (double)summary["realTimeFactor"];
            var error = summary["relations"] is { } score
                ? $"{(double)score["translation"]:N4} m, {(double)score["rotationDeg"]:N2}°"
                : summary["error"] is { } off ? $"{(double)off["rmse"]:N3} m RMSE, at most {(double)off["max"]:N2}"
                : "";
            Row(
                NameOf(log), error, Figure(factor), Figure(factor * (double)summary["cycleTotalMs"] / wall),
                Figure((double)summary["peakMemoryMb"]), Figure((double)times["p50Ms"]), Figure((double)times["p99Ms"]),
                Seconds("totalMs"), Seconds("preparedMs"), Seconds("searchMs"));

            string Seconds(string key) => $"{(double)times[key] / 1000:N1}";
        }
    }

    private static async Task OverHttpAsync(string[] logs, int kills)
    {
        Header("log", "error, m", "°", "scans", "kept", "closures");
        foreach (var path in logs)
        {
            using var folder = new TempFolder();
            var log = LogReader.Read(path);
            var (poses, status) = await ScanKillRun.RunAsync(log, kills, folder.Path);
            var (_, translation, rotation) = Relations.Read(Beside(path, ".relations"), log)
                .ErrorOf(step => poses[step]);
            Row(
                NameOf(path),
                $"{translation:N4}",
                $"{rotation:N2}",
                $"{status.Scans.Count:N0}",
                $"{status.Scans.Kept:N0}",
                $"{status.Scans.Closures:N0}");
        }
    }
}
