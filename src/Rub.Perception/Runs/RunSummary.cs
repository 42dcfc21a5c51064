using System.Diagnostics;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Formats;

namespace Rub.Perception.Runs;

/// <summary>What a command prints of a run: each fact as a line of text and as keys of one JSON object.</summary>
internal sealed class RunSummary
{
    private static readonly JsonSerializerOptions JsonFormat = new()
    {
        WriteIndented = true,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    };

    private readonly JsonObject json = [];
    private readonly List<(string Label, string Text)> lines = [];
    private readonly List<string> warnings = [], printedWarnings = [];

    public IReadOnlyList<(string Label, string Text)> Lines => lines;

    /// <summary>The causes of those that are yet to be printed.</summary>
    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>Whole lines, each with its own file, that standard error has had.</summary>
    public IReadOnlyList<string> PrintedWarnings => printedWarnings;

    public static RunSummary Of(RunResult run)
    {
        var summary = new RunSummary();
        summary.AddCounts(run);
        summary.AddRetained(run.State.Slam.Options.Retain, BeliefSize.Of(run.Belief));
        summary.Add("cost", $"{run.Cost:G7}", ("cost", run.Cost));
        if (run.Optimum is { } optimum)
            summary.AddConvergence(optimum);
        summary.AddTimes(run);
        summary.AddSettling(run.State.Slam.Options, run.Steps, run.IsMapSettled || run.Optimum?.Converged == true);
        summary.AddAbandonedRelinearizations(run.State.Slam.AbandonedRelinearizations);
        summary.AddReviewEffort(run.State.Slam.Outliers.ExhaustedReviews, run.State.Slam.Outliers.UntestedCount);
        summary.AddAbandonedReductions(run.State.Slam.AbandonedReductions);
        summary.AddReuse(run.Steps);
        if (run.Verification is var (steps, (mean, covariance)))
            summary.Add("verified", $"{steps} steps: mean within {mean:G2}, covariance within {covariance:G2}",
                ("verify",
                    new JsonObject { ["steps"] = steps, ["maxMeanDiff"] = mean, ["maxCovarianceDiff"] = covariance }));
        return summary;
    }

    /// <summary>The value below which this share of sorted values lie.</summary>
    public static double Percentile(IReadOnlyList<double> sorted, int percent) =>
        sorted[(int)((long)sorted.Count * percent / 100)];

    public void Add(string label, string text, params ReadOnlySpan<(string Key, JsonNode? Value)> keys)
    {
        lines.Add((label, text));
        foreach (var (key, value) in keys)
            json[key] = value;
    }

    /// <summary>For a fact that is not worth a line.</summary>
    public void AddKey(string key, JsonNode value) => json[key] = value;

    public void Warn(string warning) => warnings.Add(warning);

    /// <summary>For lines that standard error had before there was a summary.</summary>
    public void AddPrintedWarnings(IEnumerable<string> printed) => printedWarnings.AddRange(printed);

    public void PrintWarning(TextWriter error, string file, string cause)
    {
        printedWarnings.Add($"{file}: warning: {cause}");
        error.WriteLine(printedWarnings[^1]);
    }

    /// <summary>Prints the warnings that are left, and lists all of the run's in the JSON.</summary>
    /// <param name="source">The log or the scenario, which they name.</param>
    public void FinishWarnings(TextWriter error, string source)
    {
        foreach (var cause in warnings)
            PrintWarning(error, source, cause);
        warnings.Clear();
        AddKey("warnings", new JsonArray([.. printedWarnings.Select(line => JsonValue.Create(line))]));
    }

    public string ToJson() => json.ToJsonString(JsonFormat);

    public string ToText()
    {
        var width = lines.Max(line => line.Label.Length) + 2;
        var text = new StringBuilder();
        foreach (var (label, value) in lines)
            text.Append(label.PadRight(width)).AppendLine(value);
        return text.ToString();
    }

    private void AddCounts(RunResult run)
    {
        var options = run.State.Slam.Options;
        var poses = run.Steps.Count;
        var mapped = run.Values.Keys.Count(key => key.IsLandmark);
        var leftOut = run.State.Perception.LeftOut;
        var landmarks = mapped + leftOut.NamedLandmarks;
        var factors = run.SuppliedFactors + leftOut.SuppliedSightings;
        Add(
            "method",
            options.Method.Name() + (options.Reuses && !options.Lift ? ", no lifting" : ""),
            ("method", options.Method.Name()));
        Add("graph", $"{poses:N0} poses, {landmarks:N0} landmarks, {factors:N0} factors",
            ("steps", poses), ("poses", poses), ("landmarks", landmarks), ("factors", factors));
        var held = leftOut.HeldBack;
        var dropped = leftOut.Dropped;
        if (run.State.Perception.Counts.Selects)
            Add("perception", $"{mapped:N0} landmarks mapped; sightings: {held:N0} held back, {dropped:N0} dropped",
                ("perception", new JsonObject { ["mapped"] = mapped, ["heldBack"] = held, ["dropped"] = dropped }));
    }

    public void AddPositionError(string label, string key, double rmse, double max) =>
        Add(label, $"{rmse:G4} m RMSE, at most {max:G4} m", (key, new JsonObject { ["rmse"] = rmse, ["max"] = max }));

    public void AddUpdates(IReadOnlyList<StepRecord> steps)
    {
        double[] times = [.. steps.Select(step => step.Update.Milliseconds).Order()];
        var total = times.Sum();
        var median = Percentile(times, 50);
        var tail = Percentile(times, 99);
        Add(
            "update",
            $"{total:N1} ms in all; a step: median {median:G3} ms, p99 {tail:G3} ms, longest {times[^1]:G3} ms",
            ("update",
                new JsonObject { ["totalMs"] = total, ["p50Ms"] = median, ["p99Ms"] = tail, ["maxMs"] = times[^1] }));
    }

    private void AddTimes(RunResult run)
    {
        AddUpdates(run.Steps);
        using var process = Process.GetCurrentProcess();
        var memory = process.PeakWorkingSet64 / 1048576.0;
        Add(
            "whole cycle",
            $"{run.CycleMilliseconds:N0} ms; peak memory {memory:N0} MB",
            ("cycleTotalMs", run.CycleMilliseconds),
            ("peakMemoryMb", memory));
    }

    public void AddReuse(IReadOnlyList<StepRecord> steps)
    {
        var kept = steps.Sum(step => step.Update.Kept);
        var removed = steps.Sum(step => step.Update.Removed);
        var added = steps.Sum(step => step.Update.Added);
        var hits = steps.Count(step => step.Update.Cache != CacheOutcome.Miss);
        var repaired = steps.Count(step => step.Update.Kept > 0);
        Add(
            "reuse",
            $"{repaired:N0} of {steps.Count:N0} steps repaired; "
                + $"factors: {kept:N0} kept, {removed:N0} removed, {added:N0} added",
            ("reuse", new JsonObject
            {
                ["kept"] = kept,
                ["removed"] = removed,
                ["added"] = added,
                ["repaired"] = repaired,
                ["cacheHits"] = hits,
                ["cacheMisses"] = steps.Count - hits,
            }));
    }
}
