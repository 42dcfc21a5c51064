using System.Text.Json.Nodes;
using Rub.Math.Geometry;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;

namespace Rub.Perception.Runs;

/// <summary>The lines that a run on images or scans, or without ids, adds to its summary.</summary>
internal static class PerceptionSummary
{
    /// <param name="log">With its own ids.</param>
    public static void AddAssociation(this RunSummary summary, SlamLog log, RunResult run)
    {
        var score = AssociationScore.Of(log, run.AllFactors.Where(factor => !run.Outliers.Contains(factor)));
        var duplicates = run.MergedLandmarks;
        summary.Add(
            "without ids",
            $"{score.Share:P1} of {score.Sightings:N0} sightings as the log's {score.Landmarks:N0} ids have them; "
                + $"{duplicates:N0} duplicates merged",
            ("association",
                new JsonObject
                {
                    ["share"] = score.Share,
                    ["logLandmarks"] = score.Landmarks,
                    ["doubles"] = duplicates,
                }));
    }

    /// <summary>What a replay says of its log's own kind of sensor, and of its clock.</summary>
    public static void AddSensors(this RunSummary summary, SlamLog log, RunResult run, GroundTruth? truth)
    {
        if (log.Sources is { } sources)
            summary.AddSources(sources);
        if (run.Nees is { } nees)
            summary.Add("NEES", $"{nees:G3} for each dimension of the newest pose", ("nees", nees));
        if (log.Format == LogFormat.Kitti)
            summary.AddImages(log, run, truth);
        if (log.Rig is not null)
            summary.AddNavigation(run);
        summary.AddSelfCheck(run.State);
        if (run.State.Spec.Map is not null || run.Steps.Any(step => step.IsLost == true))
            summary.AddLost(run.Steps);
        if (run.State.Scans is { } scans)
        {
            summary.AddScans(scans.Counts, scans.Map.Count);
            summary.AddScanTimes(run);
        }
        var factor = 1000 * log.Duration / run.CycleMilliseconds;
        if (factor is > 0)
            summary.Add("speed", $"{factor:G4} times real time", ("realTimeFactor", factor));
    }

    private static void AddImages(this RunSummary summary, SlamLog log, RunResult run, GroundTruth? truth)
    {
        if (truth is not null)
            summary.AddOdometryError(log, truth);
        var rate = 1000 * run.Steps.Count / run.CycleMilliseconds;
        summary.Add("images", $"{rate:N1} frames a second", ("framesPerSecond", rate));
    }

    /// <summary>The error of dead reckoning, if every step has odometry.</summary>
    public static void AddOdometryError(this RunSummary summary, SlamLog log, GroundTruth truth)
    {
        var hasOdometry = log.Steps.Count > 1 && log.Steps.Skip(1).All(step => step.Frame.Odometry is not null);
        if (!hasOdometry || log.Steps[0].Frame.Start is not { } pose)
            return;
        List<Point3> positions = [];
        foreach (var step in log.Steps)
        {
            if (step.Frame.Odometry is { } odometry)
                pose = pose.Compose(odometry.Delta);
            positions.Add(pose.Position);
        }
        var (rmse, max) = truth.ErrorOf(positions);
        summary.AddPositionError("odometry alone", "odometryError", rmse, max);
    }
}
