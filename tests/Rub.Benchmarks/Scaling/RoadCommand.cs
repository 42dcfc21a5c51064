using System.CommandLine;
using Rub.Benchmarks.Race;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Simulation;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Scaling;

internal static class RoadCommand
{
    public static Command Create()
    {
        var command = new Command("road", "Replay 10,000 and 100,000 steps of a generated road with landmarks.");
        command.SetAction((_, cancellation) => RunAsync(cancellation));
        return command;
    }

    private static async Task RunAsync(CancellationToken cancellation)
    {
        var folder = Directory.CreateTempSubdirectory("rub-road");
        try
        {
            Header("steps", "whole cycle, ms", "update total, ms", "p50, µs", "p99, µs", "memory, MB");
            foreach (var steps in (int[])[10_000, 100_000])
            {
                var path = Path.Combine(folder.FullName, $"{steps}.g2o");
                await File.WriteAllLinesAsync(path, Road(steps), cancellation);
                var run = await RunFigures.MeasureAsync([RunFigures.Rub, "replay", path, "--json"], cancellation);
                Row(
                [
                    $"{steps:N0}",
                    .. new[] { run.Cycle, run.Update, 1000 * run.Median, 1000 * run.Tail, run.MemoryMb }.Select(Figure),
                ]);
            }
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static IEnumerable<string> Road(int steps)
    {
        foreach (var (id, frame) in SyntheticLog.Road(Space.Planar, steps, seed: 1).Steps)
        {
            if (frame.Odometry is { } odometry)
                yield return $"EDGE_SE2 {id - 1} {id} {string.Join(' ', odometry.Delta.ToArray())} "
                    + $"{Weights(odometry.Noise)}";
            foreach (var (landmark, (_, reading, noise)) in frame.Sightings)
                yield return $"EDGE_SE2_XY {id} {landmark} {reading.X} {reading.Y} {Weights(noise)}";
        }
    }

    private static string Weights(Noise noise) =>
        string.Join(' ', noise.Information.Where((_, at) => at % noise.Dimension >= at / noise.Dimension));
}
