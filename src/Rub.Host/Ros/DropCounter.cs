using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace Rub.Host.Ros;

/// <summary>Why a message was dropped, as the metrics' label says it.</summary>
internal enum DropCause
{
    Unreadable,
    Unusable,
    NoMount,
    NoOdometry,
    OutOfOrder,
    OtherClock,
    Backlog,
    Refused,
    Unsent,
}

/// <summary>Counts what the node drops, and says why: at once, and then ever more rarely while it goes on.</summary>
internal sealed partial class DropCounter(Meter meter, ILogger logger)
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(5), MaxPause = TimeSpan.FromMinutes(10);

    private readonly Counter<long> counter =
        meter.CreateCounter<long>("rub.ros.dropped", null, "Messages dropped, by kind and cause.");
    private readonly Dictionary<(string Kind, DropCause Cause), Tally> tallies = [];
    private readonly Dictionary<string, (long Count, string? LastDetail)> totals = [];

    /// <summary>An alert on an increase misses the first drop of a series that was absent.</summary>
    public void Start(string kind)
    {
        foreach (var cause in Enum.GetValues<DropCause>())
            Count(kind, cause, 0);
    }

    /// <param name="kind">Such as scan or tf.</param>
    public void Add(string kind, DropCause cause, string detail, int count = 1)
    {
        Count(kind, cause, count);
        lock (tallies)
        {
            totals[kind] = (totals.GetValueOrDefault(kind).Count + count, detail);
            var tally = tallies.GetValueOrDefault((kind, cause));
            tally = tally with { Count = tally.Count + count };
            var sinceLogged = Stopwatch.GetElapsedTime(tally.LoggedAt);
            if (tally.Pause == default || sinceLogged >= tally.Pause)
            {
                LogDropped(kind, tally.Count, detail);
                var pause = sinceLogged > 2 * tally.Pause ? FirstPause : 2 * tally.Pause;
                tally = new(tally.Count, Stopwatch.GetTimestamp(), pause < MaxPause ? pause : MaxPause);
            }
            tallies[(kind, cause)] = tally;
        }
    }

    public long CountOf(string kind, DropCause cause)
    {
        lock (tallies)
            return tallies.GetValueOrDefault((kind, cause)).Count;
    }

    public (long Count, string? LastDetail) TotalOf(string kind)
    {
        lock (tallies)
            return totals.GetValueOrDefault(kind);
    }

    private void Count(string kind, DropCause cause, int count) =>
        counter.Add(
            count,
            new("kind", kind),
            new("cause", System.Text.Json.JsonNamingPolicy.KebabCaseLower.ConvertName($"{cause}")));

    [LoggerMessage(LogLevel.Warning, "Dropped a {Kind} message, {Count} so far for this cause: {Detail}")]
    private partial void LogDropped(string kind, long count, string detail);

    private readonly record struct Tally(long Count, long LoggedAt, TimeSpan Pause);
}
