using System.CommandLine;
using System.Text.Json.Nodes;

namespace Rub.Benchmarks.Accuracy;

/// <summary>How well <c>--robust gated</c> tells false closures from true ones, and what that costs.</summary>
internal static class ClosuresCommand
{
    public static Command Create()
    {
        Argument<string[]> cases = new("FOLDER")
        {
            Arity = ArgumentArity.OneOrMore,
            Description =
                "Has graph.g2o or graph.g2o.gz, and groundtruth.tum. Perhaps also false.txt, with the two ids of each "
                + "false closure on a line, and clean.g2o, the graph without them, whose plain cycle is timed too.",
        };
        Option<int> runs =
            new("--runs") { DefaultValueFactory = _ => 3, Description = "Times are the median of so many." };
        var command = new Command("closures", "Score the gated loss on graphs whose false closures are known.")
        {
            cases,
            runs,
        };
        command.SetAction(parsed =>
        {
            MarkdownTable.Header("graph", "error, m", "precision", "recall", "cycle, s", "× plain");
            foreach (var folder in parsed.GetRequiredValue(cases))
                MarkdownTable.Row(Row(folder, parsed.GetValue(runs)));
        });
        return command;
    }

    private static string[] Row(string folder, int runs)
    {
        var graph = Directory.GetFiles(folder, "graph.g2o*").Single();
        var clean = Path.Join(folder, "clean.g2o");
        var truth = Path.Join(folder, "groundtruth.tum");
        var output = Directory.CreateTempSubdirectory("rub-closures-");
        JsonNode summary = null;
        List<double> cycles = [], plainCycles = [];
        for (var run = 0; run < runs; run++)
        {
            summary = Replays.Run(graph, "--robust", "gated", "--groundtruth", truth, "--out", output.FullName);
            cycles.Add((double)summary["cycleTotalMs"]);
            if (File.Exists(clean))
                plainCycles.Add((double)Replays.Run(clean)["cycleTotalMs"]);
        }
        var rejected = Pairs(
            File.ReadLines(Path.Join(output.FullName, "rejected.csv")).Skip(1).Select(line => line.Split(',')[2..4]));
        output.Delete(recursive: true);

        // A false closure may join the same two poses as a true one, so each rejection counts for one.
        var labels = Path.Join(folder, "false.txt");
        var lies = Pairs(File.Exists(labels) ? File.ReadLines(labels).Select(line => line.Split(' ')) : []);
        var caught = lies.Sum(pair => int.Min(pair.Value, rejected.GetValueOrDefault(pair.Key)));
        double accepted = (int)summary["robust"]["accepted"], truths = accepted - (lies.Values.Sum() - caught);
        return
        [
            Path.GetFileName(Path.TrimEndingDirectorySeparator(folder)), $"{(double)summary["error"]["rmse"]:N2}",
            $"{truths / accepted:N3}", $"{truths / (truths + rejected.Values.Sum() - caught):N3}",
            $"{Median(cycles) / 1000:N2}", plainCycles.Count > 0 ? $"{Median(cycles) / Median(plainCycles):N1}" : "",
        ];
    }

    private static Dictionary<string, int> Pairs(IEnumerable<string[]> ids) =>
        ids.CountBy(pair => string.Join(' ', pair.Order(StringComparer.Ordinal))).ToDictionary();

    private static double Median(List<double> values) => values.Order().ElementAt(values.Count / 2);
}
