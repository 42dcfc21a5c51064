using System.Text.Json.Nodes;

namespace Rub.Perception.Runs;

/// <summary>What a robot has found out about its own sensors. The JSON always has both lists.</summary>
internal static class HealthSummary
{
    public static void AddSelfCheck(this RunSummary summary, Robot robot)
    {
        summary.AddCalibration(robot.Calibration());
        summary.AddHealth(robot.Health());
    }

    public static void AddCalibration(this RunSummary summary, IReadOnlyList<CalibrationEstimate> estimates)
    {
        summary.AddKey("calibration", new JsonArray([.. estimates.Select(ToJson)]));
        var texts = estimates.Select(one => $"{one.Name} {one.Value:G4} ± {one.Sigma:G2}");
        if (estimates.Count > 0)
            summary.Add("calibration", string.Join("; ", texts));
    }

    /// <summary>The line only names each entry, since its detail is a warning.</summary>
    public static void AddHealth(this RunSummary summary, IReadOnlyList<HealthEntry> entries)
    {
        summary.AddKey("health", new JsonArray([.. entries.Select(ToJson)]));
        var texts = entries.Select(entry => $"{entry.Sensor}: {entry.Problem}{(entry.IsOver ? " (over)" : "")}");
        if (entries.Count > 0)
            summary.Add("health", string.Join("; ", texts));
        foreach (var entry in entries)
            summary.Warn(entry.Detail);
    }

    private static JsonObject ToJson(CalibrationEstimate estimate) =>
        new() { ["name"] = estimate.Name, ["value"] = estimate.Value, ["sigma"] = estimate.Sigma };

    private static JsonObject ToJson(HealthEntry entry) => new()
    {
        ["sensor"] = entry.Sensor,
        ["problem"] = entry.Problem,
        ["detail"] = entry.Detail,
        ["over"] = entry.IsOver,
    };
}
