using Rub.Math.Reuse;

namespace Rub.Host.Reports;

/// <summary>One method's updates, step by step.</summary>
internal sealed record UpdateTrace(
    string Name, string Colour, IReadOnlyList<UpdateReport> Updates, Mark Mark = Mark.Line)
{
    // More steps than a chart has pixels would be one block of colour.
    private const int MaxPoints = 1000;

    /// <summary>How many steps each point of a chart is the mean of.</summary>
    public int StepsPerPoint => (Updates.Count - 1) / MaxPoints + 1;

    public Series Of(Func<UpdateReport, double> figure)
    {
        var means = Updates.Chunk(StepsPerPoint)
            .Select((steps, number) => ((double)number * StepsPerPoint, steps.Average(figure)));
        return new(Name, Colour, [.. means], Mark) { Width = 0.9f };
    }

    public Series Total(Func<UpdateReport, double> figure) =>
        Series.ByStep(Name, Colour, Updates.Select(figure), Mark).Cumulative();
}

/// <summary>The paper's figures of what each step cost, and why.</summary>
internal static class StepCharts
{
    public static Chart Latency(params IReadOnlyList<UpdateTrace> traces) =>
        new("Update time per step", StepLabel(traces[0]), "ms", [.. traces.Select(trace => trace.Of(Time))])
        {
            LogY = true,
        };

    public static Chart Cumulative(params IReadOnlyList<UpdateTrace> traces) =>
        new("Cumulative update time", "step", "ms", [.. traces.Select(trace => trace.Total(Time))])
        {
            LogY = traces.Count > 2,
        };

    public static Chart Eliminated(params IReadOnlyList<UpdateTrace> traces) =>
        new("Variables re-eliminated", StepLabel(traces[0]), "variables",
            [.. traces.Select(trace => trace.Of(update => update.Eliminated))]);

    public static Chart Factors(UpdateTrace trace) =>
        new("Factors kept, removed and added", StepLabel(trace), "factors", [
            trace.Of(update => update.Kept) with { Name = "kept", Colour = Series.Green },
            trace.Of(update => update.Added) with { Name = "added", Colour = Series.Blue },
            trace.Of(update => update.Removed) with { Name = "removed", Colour = Series.Red },
        ]);

    /// <summary>All but the RHS update counts as DA update: linearising and sorting the real factors too.</summary>
    public static double DaShare(IReadOnlyList<UpdateReport> updates) =>
        1 - updates.Sum(update => update.RhsMilliseconds) / updates.Sum(update => update.Milliseconds);

    public static Chart Shares(UpdateTrace trace)
    {
        var association = new UpdateTrace("DA update", Series.Orange, trace.Updates);
        var rhs = new UpdateTrace("RHS update", Series.Sky, trace.Updates);
        return new(
            $"Share of the DA update in {trace.Name}: {100 * DaShare(trace.Updates):F0}%",
            "step",
            "cumulative ms",
            [
                association.Total(update => update.Milliseconds - update.RhsMilliseconds),
                rhs.Total(update => update.RhsMilliseconds),
            ]);
    }

    private static double Time(UpdateReport update) => update.Milliseconds;

    private static string StepLabel(UpdateTrace trace) =>
        trace.StepsPerPoint == 1 ? "step" : $"step (means of {trace.StepsPerPoint})";
}
