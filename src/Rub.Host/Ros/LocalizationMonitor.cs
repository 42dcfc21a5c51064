using System.Diagnostics.Metrics;
using Rub.Actors.Fleet;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

/// <summary>
/// Whether the node's robot is lost at present. Its last step cannot say that once the scans have stopped.
/// Any thread may call it.
/// </summary>
internal sealed partial class LocalizationMonitor(
    NodeSettings settings, RobotClock clock, IMeterFactory meters, ILogger<RosNode> logger)
{
    public const string StatusName = "localisation";

    private readonly Lock gate = new();
    private readonly RobotStopwatch sinceScan = new(clock);
    private readonly Gauge<int> lost = meters.Create(FleetMetrics.MeterName)
        .CreateGauge<int>("rub.ros.lost", null, "1 while the robot does not know where it is.");

    private StepAnswer? last;
    private bool hasTimedOut;

    /// <summary>Why the last step says nothing of where the robot is now; null if it does.</summary>
    public string? StaleCause
    {
        get
        {
            lock (gate)
            {
                if (last is null)
                    return "it has taken no scan since the node started";
                return hasTimedOut ? $"it has had no usable scan for over {settings.ScanTimeout} s" : null;
            }
        }
    }

    public bool IsLost
    {
        get
        {
            lock (gate)
                return last is not { Lost: false } || hasTimedOut;
        }
    }

    private bool IsOverdue => settings.ScanTimeout > 0 && sinceScan.ReadSeconds() > settings.ScanTimeout;

    /// <summary>Of one that is to be a step: a scan that is dropped places the robot no more than none.</summary>
    public void OnScan()
    {
        lock (gate)
            sinceScan.Restart();
    }

    public void OnStep(StepAnswer answer)
    {
        lock (gate)
        {
            var wasLost = last is not null && IsLost;
            last = answer;
            // A step that has waited for long ends no time-out.
            hasTimedOut &= IsOverdue;
            lost.Record(IsLost ? 1 : 0);
            if (IsLost && !wasLost)
                LogLost();
            else if (wasLost && !IsLost)
                LogFound(answer.Pose.Items[0], answer.Pose.Items[1]);
        }
    }

    /// <returns>True once, when the scans have just timed out.</returns>
    public bool CheckTimeout()
    {
        lock (gate)
        {
            var timesOut = last is not null && !hasTimedOut && IsOverdue;
            hasTimedOut |= timesOut;
            lost.Record(IsLost ? 1 : 0);
            if (timesOut)
                LogTimeout(settings.ScanTimeout);
            return timesOut;
        }
    }

    public DiagnosticStatus Diagnose()
    {
        lock (gate)
        {
            if (StaleCause is { } cause)
                return new(StatusName, DiagnosticLevel.Error, $"lost: {cause}", [("lost", "true")]);
            if (IsLost)
                return new(
                    StatusName, DiagnosticLevel.Error, "lost: it has not been found in its map", [("lost", "true")]);
            var rows = last!.Covariance.Items;
            var sigma = double.Sqrt(rows[0].Items[0] + rows[1].Items[1]);
            return new(StatusName, DiagnosticLevel.Ok, "tracking", [("lost", "false"), ("sigma (m)", $"{sigma:F3}")]);
        }
    }

    [LoggerMessage(LogLevel.Warning, "The robot is lost, and has no pose or transform until it is found. "
        + "If that takes long, publish its initialpose, as by RViz's 2D Pose Estimate, which needs no driving; "
        + "or drive it a few metres by hand")]
    private partial void LogLost();

    [LoggerMessage(LogLevel.Warning, "The robot is lost: it has had no usable scan for {Seconds} s of its clock, "
        + "and has no pose or transform until one comes. See --scan-timeout")]
    private partial void LogTimeout(double seconds);

    [LoggerMessage(LogLevel.Information, "The robot is found, at ({X:F2}, {Y:F2})")]
    private partial void LogFound(double x, double y);
}
