using Rub.Host.Reports;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Writers;

namespace Rub.Host.Experiments;

/// <summary>The times of several methods on the same steps.</summary>
internal sealed class Comparison(IReadOnlyList<Variant> variants)
{
    private readonly Dictionary<Variant, List<Timing>> timings =
        variants.ToDictionary(variant => variant, _ => new List<Timing>());

    public IReadOnlyList<Variant> Variants => variants;

    public int Steps => timings[Variant.Baseline].Count;

    /// <summary>The most that any method's newest pose differed from the baseline's, in any component.</summary>
    public double MaxPoseDifference { get; private set; }

    public IReadOnlyList<Timing> this[Variant variant] => timings[variant];

    /// <param name="take">Takes the step with one method, and gives its times and its newest pose.</param>
    public void AddStep(Func<Variant, (Timing Timing, Value Pose)> take)
    {
        var taken = variants.ToDictionary(variant => variant, take);
        foreach (var (variant, (timing, pose)) in taken)
        {
            timings[variant].Add(timing);
            MaxPoseDifference = double.Max(MaxPoseDifference, pose.DistanceTo(taken[Variant.Baseline].Pose));
        }
    }

    public double UpdateMs(Variant variant) => timings[variant].Sum(timing => timing.Update.Milliseconds);

    /// <summary>How many times quicker than the baseline's its updates are, in all.</summary>
    public double Speedup(Variant variant) => UpdateMs(Variant.Baseline) / UpdateMs(variant);

    public UpdateTrace TraceOf(Variant variant) =>
        new(variant.Name, variant.Colour, [.. timings[variant].Select(timing => timing.Update)], variant.Mark);

    /// <summary>The figures of an experiment that follows a robot: the paper's methods, and then all of them.</summary>
    public IEnumerable<Func<Chart>> Charts()
    {
        UpdateTrace[] Traces(params IEnumerable<Variant> wanted) =>
            [.. wanted.Where(variants.Contains).Select(TraceOf)];
        Variant[] chief = [Variant.Baseline, Variant.Paper, new(Math.Reuse.UpdateMethod.Auto)];
        yield return () => StepCharts.Latency(Traces(chief));
        yield return () => StepCharts.Cumulative(Traces(variants));
        yield return () => StepCharts.Latency(Traces(variants.Where(variant => !variant.Lift || !variant.Reuses))) with
        {
            Title = "Update time per step, without lifting",
        };
        yield return () => StepCharts.Eliminated(Traces(chief));
        foreach (var paper in Traces(Variant.Paper))
        {
            yield return () => StepCharts.Factors(paper with { Mark = Mark.Line });
            yield return () => StepCharts.Shares(paper);
        }
    }

    /// <param name="columns">The names of what tells the steps apart.</param>
    /// <param name="cells">Its values for a step.</param>
    public void WriteCsv(TextWriter writer, string[] columns, Func<int, object[]> cells)
    {
        string[] figures =
            ["method", "updateMs", "rhsMs", "firstRunMs", "cycleMs", "kept", "removed", "added", "eliminated"];
        Csv.WriteRow(writer, [.. columns, .. figures]);
        for (var step = 0; step < Steps; step++)
            foreach (var variant in variants)
            {
                var (update, first, cycle) = timings[variant][step];
                Csv.WriteRow(writer, [
                    .. cells(step), variant.Name, update.Milliseconds, update.RhsMilliseconds, first, cycle,
                    update.Kept, update.Removed, update.Added, update.Eliminated]);
            }
    }
}
