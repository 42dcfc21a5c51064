using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats;

namespace Rub.Perception.Runs;

/// <summary>A log as one robot takes it, with or without actors.</summary>
internal sealed class ReplaySetup
{
    private readonly bool isAnonymous;

    /// <param name="start">About where the robot starts in its saved map.</param>
    /// <param name="isAnonymous">The robot is not told the landmarks' ids.</param>
    /// <exception cref="InputException">The log needs its ids.</exception>
    public ReplaySetup(SlamLog log, RobotSpec spec, Pose2? start = null, bool isAnonymous = false)
    {
        this.isAnonymous = isAnonymous;
        Spec = isAnonymous ? spec.WithoutIds() : spec;
        Log = start is { } near ? log.For(Spec).Unanchored(SavedMap.FirstFrameNear(near)) : log.For(Spec);
        Played = (isAnonymous ? Log.WithoutIds() : Log).Within(Spec.Options.Retain, out var tooOld);
        TooOld = tooOld;
    }

    public RobotSpec Spec { get; }

    /// <summary>With the robot's loss and start, and still with all its ids and measurements.</summary>
    public SlamLog Log { get; }

    /// <summary>What the robot is sent.</summary>
    public SlamLog Played { get; }

    /// <summary>How many measurements were left out, as they name a pose beyond the robot's lag.</summary>
    public int TooOld { get; }

    /// <summary>With the datum of a map: the results are then on the globe, even if the log has no fixes.</summary>
    public static SlamLog InMap(SlamLog log, SavedMap? map) =>
        map?.Datum is { } datum ? log with { Rig = (log.Rig ?? new()) with { Datum = datum } } : log;

    /// <summary>For a run that is to be converged.</summary>
    /// <exception cref="InputException">The robot does not keep its IMU's samples.</exception>
    public void RequireAllSamples()
    {
        if (Log.Rig?.Imu is not null && Spec.Options.Retain != Retention.All)
            throw new InputException(
                "--converge needs all of an IMU's samples, which only --retain all keeps; leave one of them out");
    }

    public RunSummary Summarize(RunResult result, Scoring scoring)
    {
        var summary = RunSummary.Of(result);
        summary.AddPrintedWarnings([.. Log.Warnings, .. scoring.Warnings]);
        summary.AddTooOld(Spec.Options.Retain, TooOld);
        if (Spec.Robust is not null || Log.Scans is not null)
            summary.AddOutliers(result.Inliers);
        scoring.AddTo(summary, [.. result.Steps.Select((_, step) => result.PoseAt(step))]);
        if (isAnonymous)
            summary.AddAssociation(Log, result);
        summary.AddSensors(Log, result, scoring.Truth);
        return summary;
    }
}
