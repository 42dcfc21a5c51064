using System.Text.Json.Nodes;
using Rub.Math.Navigation;
using Rub.Perception.Formats;
using Rub.Perception.Localizing;

namespace Rub.Perception.Runs;

/// <summary>The lines and warnings that a run with an IMU, fixes or beacons adds to its summary.</summary>
internal static class NavigationSummary
{
    // In cost for each factor, where noise alone gives about 1.
    private const double MaxCostPerFactor = 15;

    public static void AddNavigation(this RunSummary summary, RunResult run)
    {
        var last = run.Steps[^1].Navigation!;
        summary.AddHeading(run);
        if (last.Velocity.Length > 0)
            summary.Add("velocity", $"{Listed(last.Velocity)} m/s at the end", ("velocity", ToJson(last.Velocity)));
        if (last.Bias.Length > 0)
            summary.Add(
                "bias",
                $"gyro {Listed(last.Bias.Take(3))} rad/s"
                    + (last.Bias.Length > 3 ? $"; accelerometer {Listed(last.Bias[3..])} m/s²" : ""),
                ("bias", ToJson(last.Bias)));
        if (run.State.Perception.Sensors.Imu is { } imu)
            summary.AddKey("stepsWithImuGaps", imu.StepsWithGaps);
        if (run.State.Datum is { } datum)
        {
            summary.AddGeodetic("datum", "datum", datum);
            summary.AddGeodetic("ends at", "geodetic", datum.ToGeodetic(run.PoseAt(run.Steps.Count - 1).Position));
        }
        summary.AddWarnings(run);
    }

    private static void AddHeading(this RunSummary summary, RunResult run)
    {
        var knownAfter = run.Steps
            .Where(step => step.Navigation!.HeadingSigma < YawUncertainty.KnownSigma)
            .Select(step => step.Time - run.Steps[0].Time)
            .FirstOrDefault();
        var sigma = run.Steps[^1].Navigation!.HeadingSigma;
        summary.Add(
            "heading",
            knownAfter is null
                ? "unknown"
                : $"known after {knownAfter:N1} s; at the end to {double.RadiansToDegrees(sigma):G2}°",
            ("heading", new JsonObject { ["knownAfter"] = knownAfter, ["sigma"] = sigma }));
        if (knownAfter is null)
            summary.Warn(
                "the heading was never seen, so it is arbitrary; wheels must drive, or an IMU accelerate, "
                + "while fixes or ranges come");
    }

    public static void AddGeodetic(this RunSummary summary, string label, string key, Geodetic position) =>
        summary.Add(
            label,
            $"latitude {position.Latitude:F8}, longitude {position.Longitude:F8}, height {position.Height:F3} m",
            (key, ToJson(position.ToArray())));

    private static void AddWarnings(this RunSummary summary, RunResult run)
    {
        if (!run.State.Perception.Localization.KnowsPosition)
            summary.Warn(
                "the robot was never placed: its ranges to surveyed beacons fit more than one place, "
                + "so the path is in no known frame");
        if (run.State.Perception.WaitingBeacons is [var first, ..] waiting)
            summary.Warn(
                $"{LogProblems.Counted(waiting.Count, "beacon")} not in the map, such as '{first}': "
                + "the ranges fit more than one place");
        var advice = run.Factors.Any(factor => factor.IsGated) ? "" : ", or try --robust gated";
        if (run.Cost > MaxCostPerFactor * run.Factors.Count)
            summary.Warn(
                $"the sensors disagree by far more than their noise: the cost is {run.Cost / run.Factors.Count:G3} for "
                + $"each factor. Check their units, mounts and clocks, and the noise in rig.json{advice}");
    }

    private static string Listed(IEnumerable<double> numbers) =>
        string.Join(", ", numbers.Select(number => $"{number:G3}"));

    private static JsonArray ToJson(double[] numbers) => new([.. numbers.Select(number => JsonValue.Create(number))]);
}
