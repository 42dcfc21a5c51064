using Rub.Actors.Wire;
using Rub.Host.Ros.Sites;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

/// <summary>
/// What the node's robot has found wrong with its sensors. Rub allows for a laser that is not as tf says, but Nav2
/// reads the same scans and would drive blind, so it then gets no transform. Any thread may call it.
/// </summary>
internal sealed partial class HealthMonitor(NodeSettings settings, ILogger logger)
{
    private const string HeldBack =
        "Map to odom is held back until that is mended, since Nav2 reads the same scans; see --allow-wrong-mount";

    // The statuses go by the names of --topic.
    private static readonly Dictionary<string, string> StatusNames = new()
    {
        ["laser"] = SensorKind.Scan.Name,
        ["wheels"] = SensorKind.Odometry.Name,
        ["fixes"] = SensorKind.Gnss.Name,
        ["robot"] = LocalizationMonitor.StatusName,
    };

    private volatile HealthReport report = new();

    public bool HoldsTransform => report.Health.Any(IsUnsafe);

    /// <summary>For the one thread that takes the steps.</summary>
    public void Update(HealthReport newest)
    {
        var held = HoldsTransform;
        report = newest;
        if (HoldsTransform && !held)
            LogHolding(newest.Health.First(IsUnsafe).Detail.TrimEnd('.'));
        else if (held && !HoldsTransform)
            LogMended();
    }

    /// <summary>Adds each entry to the status of its sensor, and a status for the calibration.</summary>
    public List<DiagnosticStatus> Diagnose(IEnumerable<DiagnosticStatus> own)
    {
        var newest = report;
        List<DiagnosticStatus> statuses = [.. own];
        // The node's own status of its site says the same, and does not wait for a step.
        var unsaid = newest.Health.Where(entry => settings.Site is null || entry.Sensor != NodeSite.StatusName);
        foreach (var entries in unsaid.GroupBy(StatusNameOf))
        {
            if (!statuses.Exists(status => status.Name == entries.Key))
                statuses.Add(new(entries.Key, DiagnosticLevel.Ok, "ok", []));
            var at = statuses.FindIndex(status => status.Name == entries.Key);
            statuses[at] = entries.Aggregate(statuses[at], With);
        }
        if (newest.Calibration.Count > 0)
            statuses.Add(new("calibration", DiagnosticLevel.Ok, "ok", [.. newest.Calibration.SelectMany(ValuesOf)]));
        return statuses;
    }

    private static string StatusNameOf(HealthAnswer answer)
    {
        var kind = answer.ToEntry().SensorKind;
        return StatusNames.GetValueOrDefault(kind, kind) + answer.Sensor[kind.Length..];
    }

    private static IEnumerable<(string, string)> ValuesOf(CalibrationAnswer estimate) =>
        [(estimate.Name, $"{estimate.Value:G5}"), ($"{estimate.Name} sigma", $"{estimate.Sigma:G2}")];

    private DiagnosticStatus With(DiagnosticStatus status, HealthAnswer entry)
    {
        var key = entry.Over ? $"{entry.Problem} (over)" : entry.Problem;
        status = status with { Values = status.Values.Add((key, entry.Detail)) };
        if (entry.Over)
            return status;
        var message = IsUnsafe(entry) ? $"{entry.Detail.TrimEnd('.')}. {HeldBack}" : entry.Detail;
        var leastLevel = status.Level == DiagnosticLevel.Ok ? DiagnosticLevel.Warn : status.Level;
        return status with
        {
            Level = IsUnsafe(entry) ? DiagnosticLevel.Error : leastLevel,
            Message = status.Level == DiagnosticLevel.Ok ? message : $"{status.Message}; {message}",
        };
    }

    private bool IsUnsafe(HealthAnswer answer) => !settings.AllowsWrongMount && answer.ToEntry().IsWrongLaserMount;

    [LoggerMessage(LogLevel.Error, "A laser is not as tf says: {Detail}. " + HeldBack)]
    private partial void LogHolding(string detail);

    [LoggerMessage(LogLevel.Information, "The laser's mount is mended, so map to odom is published again")]
    private partial void LogMended();
}
