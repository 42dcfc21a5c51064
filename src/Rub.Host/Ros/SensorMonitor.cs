using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>Whether a sensor's messages come, and can be used.</summary>
/// <param name="timeout">In seconds of the robot's clock.</param>
internal sealed class SensorMonitor(SensorKind kind, string topic, double timeout, RobotClock clock, DropCounter drops)
{
    // In seconds, for all but the laser: a receiver that gives a fix a second may miss one.
    private const double UsualTimeout = 3;

    private readonly RobotStopwatch sinceMessage = new(clock);
    private long dropsReported;

    public long Messages { get; private set; }

    /// <summary>One for each sensor that the node reads.</summary>
    public static OrderedDictionary<SensorKind, SensorMonitor> AllOf(
        NodeSettings settings, RobotClock clock, DropCounter drops)
    {
        OrderedDictionary<SensorKind, SensorMonitor> monitors = [];
        foreach (var kind in SensorKind.All)
        {
            var mayBeOnTf = kind == SensorKind.Odometry && settings.UsesOdometry;
            var topic = settings.TopicOf(kind) ?? (mayBeOnTf ? settings.Resolved(settings.TfTopic) : null);
            var timeout = kind == SensorKind.Scan && settings.ScanTimeout > 0 ? settings.ScanTimeout : UsualTimeout;
            if (topic is not null)
                monitors.Add(kind, new(kind, topic, timeout, clock, drops));
        }
        return monitors;
    }

    /// <param name="laser">From 1, since the first is among <see cref="AllOf"/>.</param>
    public static SensorMonitor OfFurtherLaser(int laser, NodeSettings settings, RobotClock clock, DropCounter drops)
    {
        var kind = SensorKind.Scan with { Name = $"{SensorKind.Scan.Name} {laser + 1}" };
        var timeout = settings.ScanTimeout > 0 ? settings.ScanTimeout : UsualTimeout;
        return new(kind, settings.Resolved(settings.FurtherScans[laser - 1]), timeout, clock, drops);
    }

    public void OnMessage()
    {
        Messages++;
        sinceMessage.Restart();
    }

    /// <summary>It warns of what has been dropped since it was last asked.</summary>
    public DiagnosticStatus Diagnose()
    {
        var (dropped, lastDetail) = drops.TotalOf(kind.Name);
        var hasNewDrops = dropped > dropsReported;
        dropsReported = dropped;
        var silence = sinceMessage.ReadSeconds();
        if (Messages > 0 && silence > timeout)
            return Status(DiagnosticLevel.Error, $"no message for {silence:F1} s");
        if (hasNewDrops)
            return Status(DiagnosticLevel.Warn, $"messages are dropped: {lastDetail}");
        return Messages == 0 ? Status(DiagnosticLevel.Stale, "no message yet") : Status(DiagnosticLevel.Ok, "ok");

        DiagnosticStatus Status(DiagnosticLevel level, string message) =>
            new(kind.Name, level, message, [("topic", topic), ("messages", $"{Messages}"), ("dropped", $"{dropped}")]);
    }
}
