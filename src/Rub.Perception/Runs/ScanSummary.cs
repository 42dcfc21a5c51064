using System.Text.Json.Nodes;
using Rub.Math.Geometry;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds;

namespace Rub.Perception.Runs;

/// <summary>The lines and warnings that a run on laser scans adds to its summary.</summary>
internal static class ScanSummary
{
    public static void AddScans(this RunSummary summary, LaserCounts counts, int kept)
    {
        var figures = new JsonObject
        {
            ["count"] = counts.Scans,
            ["kept"] = kept,
            ["unmatched"] = counts.Unmatched,
            ["closures"] = counts.Closures,
            ["late"] = counts.Late,
        };
        var closures = LogProblems.Counted(counts.Closures, "closure");
        summary.Add(
            "scans",
            $"{counts.Scans:N0}: {kept:N0} in the map, {counts.Unmatched:N0} not matched; {closures}",
            ("scans", figures));
        if (counts.Unmatched > 0)
            summary.Warn(
                $"{LogProblems.Counted(counts.Unmatched, "scan")} could not be matched, "
                + "so odometry or the last motion stood in");
        if (counts.Late > 0)
            summary.Warn(
                $"{LogProblems.Counted(counts.Late, "closure")} came after a pose had left the belief, "
                + "and could not be used");
    }

    public static void AddScanTimes(this RunSummary summary, RunResult run)
    {
        double[] times = [.. run.Steps.Select(step => step.AnswerMilliseconds).Order()];
        var median = RunSummary.Percentile(times, 50);
        var tail = RunSummary.Percentile(times, 99);
        var (search, prepared) = run.State.Scans!.Ahead;
        var figures = new JsonObject
        {
            ["totalMs"] = times.Sum(),
            ["p50Ms"] = median,
            ["p99Ms"] = tail,
            ["maxMs"] = times[^1],
            ["preparedMs"] = prepared,
            ["searchMs"] = search,
        };
        summary.Add(
            "scan to pose",
            $"{times.Sum():N0} ms in all; a scan: median {median:G3} ms, p99 {tail:G3} ms, longest {times[^1]:G3} ms",
            ("scanToPose", figures));
        summary.Add("between scans", $"{prepared:N0} ms on the matcher's tables, {search:N0} ms on searches");
    }

    /// <summary>For a robot with a saved map, or one that was lost while it mapped.</summary>
    public static void AddLost(this RunSummary summary, IReadOnlyList<StepRecord> steps)
    {
        var lost = steps.Count(step => step.IsLost == true);
        var found = steps.Where(step => step.IsLost == false).Select(step => (long?)step.PoseId).FirstOrDefault();
        var isLost = steps[^1].IsLost == true;
        summary.Add(
            "in the map",
            found is null ? "never found" : $"found at pose {found}; lost at {lost:N0} of {steps.Count:N0} steps",
            ("lost", isLost),
            ("localization", new JsonObject { ["foundAt"] = found, ["lostSteps"] = lost }));
        if (found is null)
            summary.Warn("the robot was never found in the map, so its poses are not in the map's frame");
        else if (isLost)
            summary.Warn("the robot is lost at the end; steps.csv says at which poses");
    }

    public static void AddRelations(this RunSummary summary, Relations relations, Func<int, Pose2> poseAt)
    {
        var (count, translation, rotation) = relations.ErrorOf(poseAt);
        summary.Add("relations", $"{count:N0}: mean error {translation:G3} m, {rotation:G3}°",
            ("relations",
                new JsonObject { ["count"] = count, ["translation"] = translation, ["rotationDeg"] = rotation }));
        if (relations.Unpaired > 0)
            summary.Warn(
                $"{LogProblems.Counted(relations.Unpaired, "relation")} named a time with no pose, and did not count");
    }
}
