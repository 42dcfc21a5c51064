using System.Text.Json.Nodes;
using Rub.Host.Reports;
using Rub.Math.Reuse;
using Rub.Perception.Runs;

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
        AddBest("best", "best", Comparison.Variants);
        AddBest("without lifting", "bestNoLift", Comparison.Variants.Where(variant => !variant.Lift));
        Summary.Add("in the paper", PaperGain);
        if (!PaperRanking.IsEmpty)
        {
            AddRanking("ranking", "ranking", lift: true);
            // The paper has no lifting, so this is the like for like one.
            AddRanking("ranking without lifting", "rankingNoLift", lift: false);
        }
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

    private void AddBest(string label, string key, IEnumerable<Variant> among)
    {
        var best = among.Where(variant => variant.Reuses).MinBy(Comparison.UpdateMs);
        if (best is null)
            return;
        var speedup = Comparison.Speedup(best);
        Summary.Add(
            label,
            $"{best.Name} updates {speedup:N1} times as fast as isam2",
            (key, new JsonObject { ["method"] = best.Name, ["gain"] = speedup }));
    }

    private void AddRanking(string label, string key, bool lift)
    {
        Variant[] found = [.. PaperRanking.Select(method => new Variant(method, lift)).OrderBy(Comparison.UpdateMs)];
        var holds = found.Select(variant => variant.Method).SequenceEqual(PaperRanking);
        var paper = string.Join(" < ", PaperRanking.Select(method => method.Name()));
        Summary.Add(
            label,
            string.Join(" < ", found.Select(variant => variant.Name))
                + (holds ? ", as in the paper" : $", where the paper has {paper}"),
            (key, new JsonArray([.. found.Select(variant => (JsonNode)variant.Name)])),
            (key + "AsInPaper", holds));
    }
}
