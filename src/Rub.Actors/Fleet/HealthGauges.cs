using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Rub.Perception;

namespace Rub.Actors.Fleet;

/// <summary>
/// The health and the calibration of the robots in memory. They are worked out when the metrics are read, so they
/// cost a step nothing. Their labels are the front ends' fixed words.
/// </summary>
internal sealed class HealthGauges
{
    private readonly ConcurrentDictionary<object, Readings> robots = [];

    // A series stays at zero once no robot has it, so that an alert on it ends.
    private readonly ConcurrentDictionary<HealthSeries, bool> knownSeries = [];

    public HealthGauges(Meter meter)
    {
        meter.CreateObservableGauge(
            "rub.robots.unhealthy", CountUnhealthy, null, "Robots with a health entry that is not over.");
        meter.CreateObservableGauge(
            "rub.health.entries", CountEntries, null, "The robots' health entries. The log names each robot.");
        meter.CreateObservableGauge(
            "rub.calibration", MeasureValues, null, "The least and the largest of the robots' estimates.");
        meter.CreateObservableGauge(
            "rub.calibration.sigma", MeasureSigmas, null, "The largest sigma of the robots' estimates.");
    }

    /// <param name="owner">Whoever has the robot in memory.</param>
    /// <param name="robot">Null once that is over.</param>
    public void Set(object owner, Robot? robot)
    {
        if (robot is null)
            robots.TryRemove(owner, out _);
        else
            robots[owner] = new(robot);
    }

    private static KeyValuePair<string, object?> Label(string name, string value) => new(name, value);

    private int CountUnhealthy() => robots.Values.Count(robot => robot.Health.Any(entry => !entry.IsOver));

    private IEnumerable<Measurement<int>> CountEntries()
    {
        var counts = robots.Values.SelectMany(robot => robot.Health).CountBy(HealthSeries.Of).ToDictionary();
        foreach (var series in counts.Keys)
            knownSeries[series] = true;
        return knownSeries.Keys.Select(series => new Measurement<int>(
            counts.GetValueOrDefault(series),
            Label("sensor", series.Sensor),
            Label("problem", series.Problem),
            Label("over", series.IsOver ? "true" : "false")));
    }

    private IEnumerable<Measurement<double>> MeasureValues()
    {
        foreach (var estimates in EstimatesByName())
        {
            var name = Label("name", estimates.Key);
            yield return new(estimates.Min(estimate => estimate.Value), name, Label("bound", "min"));
            yield return new(estimates.Max(estimate => estimate.Value), name, Label("bound", "max"));
        }
    }

    private IEnumerable<Measurement<double>> MeasureSigmas() => EstimatesByName().Select(
        estimates => new Measurement<double>(estimates.Max(estimate => estimate.Sigma), Label("name", estimates.Key)));

    private IEnumerable<IGrouping<string, CalibrationEstimate>> EstimatesByName() =>
        robots.Values.SelectMany(robot => robot.Calibration).GroupBy(estimate => estimate.Name);

    private sealed record HealthSeries(string Sensor, string Problem, bool IsOver)
    {
        public static HealthSeries Of(HealthEntry entry) => new(entry.SensorKind, entry.Problem, entry.IsOver);
    }

    private sealed class Readings(Robot robot)
    {
        public IReadOnlyList<HealthEntry> Health => field ??= robot.Health();

        public IReadOnlyList<CalibrationEstimate> Calibration => field ??= robot.Calibration();
    }
}
