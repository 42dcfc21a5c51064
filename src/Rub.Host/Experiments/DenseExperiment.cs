using System.Diagnostics;
using Rub.Host.Reports;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Robots;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Experiments;

/// <summary>One update of a fully dense belief, over a grid of state sizes and numbers of new rows.</summary>
internal sealed class DenseExperiment : IExperiment
{
    public string Name => "dense";

    public Task<ExperimentResult> RunAsync(
        ExperimentSettings settings, Action<double> progress, CancellationToken cancellation)
    {
        int[] sizes = settings.Quick ? [600, 1200] : [600, 1000, 1500, 2000];
        int[] rows = settings.Quick ? [2, 100, 500] : [2, 100, 200, 300, 400, 500];
        InterleavedBenchmark.WarmUp(Space.Planar, cancellation);
        Compare([60], [2, 40], settings.Seed, _ => { }, cancellation);
        var comparison = Compare(sizes, rows, settings.Seed, progress, cancellation);

        var summary = new RunSummary();
        summary.Add("grid", $"states of {string.Join(", ", sizes)} dimensions; {string.Join(", ", rows)} new rows");
        var gains = Enumerable.Range(0, comparison.Steps)
            .Select(cell => Time(Variant.Baseline, cell) / Time(Variant.Paper, cell));
        summary.Add("over the grid", $"{Variant.Paper.Name} gains from {gains.Min():N0} to {gains.Max():N0} times");
        Func<Chart>[] charts = [.. rows.Select((count, row) => (Func<Chart>)(() => ChartOf(count, row)))];
        return Task.FromResult(new ExperimentResult(comparison, summary, "up to 1,000 times, with otm-oo", charts)
        {
            PaperRanking = [UpdateMethod.OtmOo, UpdateMethod.Otm, UpdateMethod.DuOo, UpdateMethod.Du],
            Columns = (["stateSize", "newRows"], cell => [sizes[cell / rows.Length], rows[cell % rows.Length]]),
        });

        double Time(Variant variant, int cell) => comparison[variant][cell].Update.Milliseconds;

        Chart ChartOf(int count, int row) => new($"{count} new rows", "state size", "ms", [
            .. comparison.Variants.Select(variant => new Series(
                variant.Name,
                variant.Colour,
                [.. sizes.Select((size, at) => ((double)size, Time(variant, at * rows.Length + row)))],
                variant.Mark)),
        ])
        { LogY = true };
    }

    private static Comparison Compare(
        int[] sizes, int[] rows, int seed, Action<double> progress, CancellationToken cancellation)
    {
        var comparison = new Comparison(Variant.All);
        var repeats = new RepeatedTimer(1000, 30);
        var done = 0.0;
        var work = sizes.Sum(size => double.Pow(size, 3)) * rows.Length * Variant.All.Length;
        foreach (var size in sizes)
        {
            var problem = new DenseProblem(size, rows.Max(), seed);
            var states = Variant.All.ToDictionary(variant => variant, variant =>
            {
                cancellation.ThrowIfCancellationRequested();
                var slam = Phases.Prepare(problem.Start(variant.Options(new())));
                return new Robot(new(slam.Space) { Options = slam.Options }).With(slam);
            });
            foreach (var (action, step) in rows.Select(problem.Step))
                comparison.AddStep(variant =>
                {
                    cancellation.ThrowIfCancellationRequested();
                    var started = Stopwatch.GetTimestamp();
                    var cycle = Cycle.Prepare(states[variant], action).Predict(action).Perceive(new(step));
                    var planning = Stopwatch.GetElapsedTime(started);
                    // Or the matrices of the method before would be collected on this one's clock.
                    GC.Collect();
                    var (corrected, timing) = repeats.Correct(cycle, planning);
                    done += double.Pow(size, 3);
                    progress(done / work);
                    return (timing, corrected.Robot.Slam.Pose);
                });
        }
        return comparison;
    }
}
