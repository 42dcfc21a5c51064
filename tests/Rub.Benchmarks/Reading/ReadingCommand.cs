using System.CommandLine;
using System.Diagnostics;
using Rub.Perception.Formats;

namespace Rub.Benchmarks.Reading;

internal static class ReadingCommand
{
    private const int Rounds = 5;

    public static Command Create()
    {
        var poses =
            new Option<int>("--poses") { Description = "Of the shorter log.", DefaultValueFactory = _ => 30_000 };
        var command = new Command("reading", "Time and memory to read a g2o log, and one ten times as long.") { poses };
        command.SetAction(parsed => Run([parsed.GetValue(poses), 10 * parsed.GetValue(poses)]));
        return command;
    }

    private static void Run(int[] sizes)
    {
        string[] paths = [.. sizes.Select(WriteLog)];
        var rounds = Enumerable.Range(0, Rounds).Select(_ => paths.Select(Measure).ToArray()).ToArray();
        double[] medians =
            [.. paths.Select((_, log) => rounds.Select(round => round[log].Seconds).Order().ElementAt(Rounds / 2))];

        MarkdownTable.Header("poses", "file, MB", "median time, s", "against the shorter", "memory kept, MB");
        foreach (var (log, path) in paths.Index())
        {
            double[] figures =
                [new FileInfo(path).Length / 1e6, medians[log], medians[log] / medians[0], rounds[^1][log].Bytes / 1e6];
            MarkdownTable.Row([$"{sizes[log]:N0}", .. figures.Select(MarkdownTable.Figure)]);
            File.Delete(path);
        }
    }

    /// <summary>
    /// Each pose has a vertex, odometry with weights of its own and a sighting; every third has a closure.
    /// </summary>
    private static string WriteLog(int poses)
    {
        var path = Path.GetTempFileName();
        var random = new Random(1);
        using var file = File.CreateText(path);
        for (var pose = 0; pose < poses; pose++)
        {
            file.WriteLine($"VERTEX_SE2 {pose} {pose:F4} 0 0\nEDGE_SE2_XY {pose} {poses + pose / 5} 2 1.5 10 0 10");
            if (pose > 0)
                file.WriteLine(
                    $"EDGE_SE2 {pose - 1} {pose} 1.00125 0.01 0.001 {100 + random.NextDouble():F8} 1 2 100 3 400");
            if (pose > 50 && pose % 3 == 0)
                file.WriteLine($"EDGE_SE2 {pose - 50} {pose} 50 0.01 0.001 100 1 2 100 3 400");
        }
        return path;
    }

    private static (double Seconds, long Bytes) Measure(string path)
    {
        // Returns free memory to the system, so that both logs pay for fresh pages as a new process would.
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        var before = GC.GetTotalMemory(forceFullCollection: true);
        var clock = Stopwatch.StartNew();
        var log = LogReader.Read(path);
        var measured = (clock.Elapsed.TotalSeconds, GC.GetTotalMemory(forceFullCollection: true) - before);
        GC.KeepAlive(log);
        return measured;
    }
}
