using System.Text.Json.Nodes;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Perception.Formats;

namespace Rub.Perception.Runs;

/// <summary>The lines and warnings of a run's summary that say how far its answers can be trusted.</summary>
internal static class ConvergenceSummary
{
    public static void AddConvergence(this RunSummary summary, Optimum optimum)
    {
        summary.Add("converged cost", $"{optimum.Cost:G7}{(optimum.Converged ? "" : ", NOT converged")}",
            ("convergedCost", optimum.Cost), ("converged", optimum.Converged));
        if (!optimum.Converged)
            summary.Warn($"--converge stopped short of an optimum after {optimum.Iterations:N0} iterations, as "
                + (optimum.Reason == StopReason.IterationLimit ? "they ran out" : "no step lowered the cost")
                + "; the result is the best that it found");
    }

    public static void AddSettling(
        this RunSummary summary, SlamOptions options, IReadOnlyList<StepRecord> steps, bool isMapSettled)
    {
        UpdateReport[] iterated = [.. steps.Select(step => step.Update).Where(update => update.SettleIterations > 0)];
        var time = iterated.Sum(update => update.SettleMilliseconds);
        StepRecord[] unsettled = options.Settle ? [.. steps.Where(step => !step.Update.Settled)] : [];
        var figures = new JsonObject
        {
            ["enabled"] = options.Settle,
            ["steps"] = iterated.Length,
            ["totalMs"] = time,
            ["unsettled"] = unsettled.Length,
            ["map"] = isMapSettled,
        };
        var text = $"{LogProblems.Counted(iterated.Length, "step")} took more iterations, for {time:N1} ms; "
            + $"{unsettled.Length:N0} did not settle";
        summary.Add("settling", options.Settle ? text : "off: each answer is one linearised step", ("settle", figures));
        if (unsettled.Length > 0)
            summary.Warn(
                $"{LogProblems.Counted(unsettled.Length, "answer")} did not settle, the first at pose "
                + $"{unsettled[0].PoseId}, and may be further off than the covariance says");
        if (options.Settle && !isMapSettled)
            summary.Warn("the final map did not settle; --converge iterates further");
    }

    public static void AddAbandonedRelinearizations(this RunSummary summary, long count)
    {
        if (count == 0)
            return;
        summary.Add("relinearising", $"given up {count:N0} times", ("abandonedRelinearizations", count));
        summary.Warn(
            $"relinearising a variable was given up {LogProblems.Counted((int)long.Min(count, int.MaxValue), "time")}, "
            + "since the map had no solution at its new value; some variables are barely determined");
    }

    public static void AddReviewEffort(this RunSummary summary, long exhausted, long untested)
    {
        if (exhausted == 0)
            return;
        summary.Add(
            "reviews",
            $"{exhausted:N0} ran out of effort; {untested:N0} closures were rejected untested",
            ("exhaustedReviews", exhausted),
            ("untestedClosures", untested));
        summary.Warn("the reviews of outliers ran out of effort and had to pause, so some verdicts may be wrong");
        if (untested > 0)
            summary.Warn(
                $"false closures seem to have collapsed the map, so {untested:N0} later ones were rejected untested; "
                + "do not trust it, and send fewer false closures or tighter odometry");
    }

    public static void AddOutliers(this RunSummary summary, InlierStatistics inliers)
    {
        var (accepted, rejected) = inliers.Total;
        summary.Add("robust loss", $"{accepted:N0} factors accepted, {rejected:N0} rejected",
            ("robust", new JsonObject { ["accepted"] = accepted, ["rejected"] = rejected }));
        if (inliers.Warning is { } warning)
            summary.Warn(warning);
    }
}
