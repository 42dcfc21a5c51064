using System.Diagnostics.Metrics;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Storage;
using Rub.Math.Reuse;

namespace Rub.Actors.Fleet;

/// <summary>The fleet's instruments. None is labelled with a robot's id: they are read without the API key.</summary>
internal sealed class FleetMetrics(Meter meter)
{
    public const string MeterName = "Rub";

    public static readonly InstrumentAdvice<double> Seconds = new()
    {
        HistogramBucketBoundaries = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10],
    };

    private readonly Histogram<double>
        update =
            meter.CreateHistogram("rub.update.duration", "s", "From a step's factors to its posterior.", null, Seconds),
        journal = meter.CreateHistogram("rub.journal.duration", "s", "Making a step durable.", null, Seconds),
        load = meter.CreateHistogram("rub.load.duration", "s", "Loading a robot from the store.", null, Seconds);

    private readonly Counter<long>
        steps = meter.CreateCounter<long>("rub.steps", null, "Steps acknowledged, by what the cache had."),
        factors =
            meter.CreateCounter<long>("rub.factors", null, "Factors kept from, removed from and added to predictions."),
        amendments = meter.CreateCounter<long>("rub.amendments", null, "Amendments acknowledged."),
        answers = meter.CreateCounter<long>("rub.answers", null, "Steps and amendments, by how they settled."),
        verdicts = meter.CreateCounter<long>(
            "rub.robust.factors", null, "Observations that a robust loss accepted and rejected."),
        reversals = meter.CreateCounter<long>(
            "rub.robust.reversals", null, "Verdicts that reviews reversed, by the new verdict."),
        abandoned = meter.CreateCounter<long>(
            "rub.relinearizations.abandoned", null, "Variables that could not be relinearised."),
        failures = meter.CreateCounter<long>("rub.store.failures", null, "Reads and writes that the store failed.");

    private readonly UpDownCounter<long>
        robots = meter.CreateUpDownCounter<long>("rub.robots.loaded", null, "Robots in memory."),
        behind = meter.CreateUpDownCounter<long>(
            "rub.robots.behind",
            null,
            "Robots that are falling behind. The log names each; retain map is the usual cure.");

    public HealthGauges Health { get; } = new(meter);

    public SiteMetrics Sites { get; } = new(meter);

    /// <summary>
    /// Shows the counts of faults as zeros: an alert on an increase misses the first fault of a series that was absent.
    /// </summary>
    public void Start()
    {
        foreach (var counter in (Counter<long>[])[failures, abandoned, amendments])
            counter.Add(0);
        answers.Add(0, Label("settled", "no"));
        verdicts.Add(0, Label("verdict", "rejected"));
        robots.Add(0);
        behind.Add(0);
        Sites.Start();
    }

    /// <param name="before">Null for a new robot.</param>
    public void ChangeAcknowledged(StoredRobot? before, StoredRobot after, AmendmentResult result)
    {
        var report = result.Report;
        update.Record(report.Milliseconds / 1000);
        amendments.Add(result.Applied.Pose is null ? 1 : 0);
        if (result.Applied.Pose is not null)
            steps.Add(1, Label("cache", report.Cache.ToString().ToLowerInvariant()));
        answers.Add(1, Label("settled", after.State.Spec.Options.Settle ? SettlingOf(report) : "unchecked"));
        abandoned.Add(after.State.Slam.AbandonedRelinearizations - (before?.State.Slam.AbandonedRelinearizations ?? 0));
        var now = after.Inliers.Total;
        var earlier = before?.Inliers.Total ?? default;
        verdicts.Add(now.Accepted - earlier.Accepted, Label("verdict", "accepted"));
        verdicts.Add(now.Rejected - earlier.Rejected, Label("verdict", "rejected"));
        factors.Add(report.Kept, Label("fate", "kept"));
        factors.Add(report.Removed, Label("fate", "removed"));
        factors.Add(report.Added, Label("fate", "added"));
    }

    public void InlierDecisionMade(AmendmentResult result)
    {
        reversals.Add(result.Decision.AcceptedLater.Length, Label("verdict", "accepted"));
        reversals.Add(result.Decision.RejectedLater.Length, Label("verdict", "rejected"));
    }

    public void JournalWritten(TimeSpan time) => journal.Record(time.TotalSeconds);

    public void RobotLoaded(TimeSpan time) => load.Record(time.TotalSeconds);

    public void RobotsInMemory(int change) => robots.Add(change);

    public void RobotsBehind(int change) => behind.Add(change);

    public void StoreFailed() => failures.Add(1);

    private static string SettlingOf(UpdateReport report) => report switch
    {
        { Settled: false } => "no",
        { SettleIterations: 0 } => "at-once",
        _ => "by-iterating",
    };

    private static KeyValuePair<string, object?> Label(string name, string value) => new(name, value);
}
