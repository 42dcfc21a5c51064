using System.Text.Json.Nodes;
using Rub.Host.Reports;
using Rub.Host.Runs;
using Rub.Math.Reuse;

namespace Rub.Host.Experiments;

/// <summary>What an experiment found, beside what the paper did.</summary>
/// <param name="Summary">The experiment's own lines; the comparison's are added after them.</param>
/// <param name="PaperGain">The paper's gain over iSAM2, in words.</param>
internal sealed record ExperimentResult(
    Comparison Comparison, RunSummary Summary, string PaperGain, IReadOnlyList<Func<Chart>> Charts)
{
    /// <summary>
    /// The paper's order of its four methods, the quickest first, if it gives one for this experiment.
    /// </summary>
    public ImmutableArray<UpdateMethod> PaperRanking { get; init; } = [];

    /// <summary>What tells the steps apart in the CSV.</summary>
    public (string[] Names, Func<int, object[]> Values) Columns { get; init; } = (["step"], step => [step]);

    /// <summary>Completes the summary.</summary>
    public Report ToReport(string experiment)
    {
        Summary.Add("experiment", $"{experiment}, {Comparison.Steps:N0} steps", ("experiment", experiment),
            ("steps", Comparison.Steps),
            ("updateMs", ByMethod(timing => timing.Update.Milliseconds)),
            ("rhsMs", ByMethod(timing => timing.Update.RhsMilliseconds)),
            ("firstRunMs", ByMethod(timing => timing.First)), ("cycleMs", ByMethod(timing => timing.Cycle)));
        AddBest("best", "best", lift: true);
        AddBest("without lifting", "bestNoLift", lift: false);
        Summary.Add("in the paper", PaperGain);
        if (!PaperRanking.IsEmpty)
            AddRanking();
        Summary.Add("agreement", $"every method's newest pose is within {Comparison.MaxPoseDifference:G2} of isam2's",
            ("maxPoseDiff", Comparison.MaxPoseDifference));
        return new($"The {experiment} experiment", Summary, Charts) { Tables = [Times()] };
    }

    public Table Times()
    {
        string[] head = ["method", "update", "gain", "RHS part", "first runs", "whole cycle"];
        return new("Total times in ms", [head, .. Comparison.Variants.OrderBy(Comparison.UpdateMs).Select(RowOf)]);
    }

    private string[] RowOf(Variant variant)
    {
        var speedup = Comparison.Speedup(variant);
        return
        [
            variant.Name,
            $"{Comparison.UpdateMs(variant):N2}",
            speedup < 1 ? $"{speedup:G2}" : $"{speedup:N1}",
            $"{Total(variant, timing => timing.Update.RhsMilliseconds):N2}",
            $"{Total(variant, timing => timing.First):N2}",
            $"{Total(variant, timing => timing.Cycle):N1}",
        ];
    }

    private double Total(Variant variant, Func<Timing, double> time) => Comparison[variant].Sum(time);

    private JsonObject ByMethod(Func<Timing, double> time) =>
        new(Comparison.Variants.Select(variant => KeyValuePair.Create(variant.Name, (JsonNode?)Total(variant, time))));

    private void AddBest(string label, string key, bool lift)
    {
        var best = Comparison.Variants
            .Where(variant => variant.Reuses && variant.Lift == lift)
            .MinBy(Comparison.UpdateMs);
        if (best is null)
            return;
        var speedup = Comparison.Speedup(best);
        Summary.Add(
            label,
            $"{best.Name} updates {speedup:N1} times as fast as isam2",
            (key, new JsonObject { ["method"] = best.Name, ["gain"] = speedup }));
    }

    /// <summary>Without lifting, as the paper has none.</summary>
    private void AddRanking()
    {
        UpdateMethod[] found = [.. PaperRanking.OrderBy(method => Comparison.UpdateMs(new(method, Lift: false)))];
        var holds = found.SequenceEqual(PaperRanking);
        Summary.Add(
            "ranking",
            $"{InOrder(found)}, {(holds ? "as in the paper" : $"where the paper has {InOrder(PaperRanking)}")}",
            ("ranking", new JsonArray([.. found.Select(method => (JsonNode)method.Name())])),
            ("rankingAsInPaper", holds));

        static string InOrder(IEnumerable<UpdateMethod> methods) =>
            string.Join(" < ", methods.Select(method => method.Name()));
    }
}
