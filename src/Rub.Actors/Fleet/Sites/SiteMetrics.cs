using System.Diagnostics.Metrics;
using Rub.Perception.Sites;

namespace Rub.Actors.Fleet.Sites;

/// <summary>The instruments of sites and of their replicas. None is labelled with an id.</summary>
internal sealed class SiteMetrics(Meter meter)
{
    private readonly Histogram<double>
        judging = meter.CreateHistogram(
            "rub.site.judge.duration", "s", "Judging a contribution.", null, FleetMetrics.Seconds),
        tables = meter.CreateHistogram(
            "rub.site.tables.duration", "s", "Making a version's map ready for robots.", null, FleetMetrics.Seconds);

    private readonly Counter<long>
        changes = meter.CreateCounter<long>("rub.site.changes", null, "Changes of sites acknowledged, by kind."),
        contributions = meter.CreateCounter<long>("rub.site.contributions", null, "Contributions judged, by verdict.");

    private readonly UpDownCounter<long>
        loaded = meter.CreateUpDownCounter<long>("rub.sites.loaded", null, "Sites in memory."),
        unreachable = meter.CreateUpDownCounter<long>(
            "rub.sites.unreachable", null, "Sites that robots of this process are in, and cannot follow.");

    /// <inheritdoc cref="FleetMetrics.Start"/>
    public void Start()
    {
        contributions.Add(0, Verdict(isRefused: true));
        loaded.Add(0);
        unreachable.Add(0);
    }

    public void ChangeAcknowledged(SiteChange change)
    {
        var kind = change switch
        {
            PlaceChanged => "place",
            ZoneChanged => "zone",
            TakenBack => "take-back",
            _ => "contribution",
        };
        changes.Add(1, new KeyValuePair<string, object?>("kind", kind));
        if (change is Judged judged)
            contributions.Add(1, Verdict(judged.Refusal is not null));
    }

    public void ContributionJudged(TimeSpan time) => judging.Record(time.TotalSeconds);

    public void TablesBuilt(TimeSpan time) => tables.Record(time.TotalSeconds);

    public void SitesInMemory(int change) => loaded.Add(change);

    public void SitesUnreachable(int change) => unreachable.Add(change);

    private static KeyValuePair<string, object?> Verdict(bool isRefused) =>
        new("verdict", isRefused ? "refused" : "accepted");
}
