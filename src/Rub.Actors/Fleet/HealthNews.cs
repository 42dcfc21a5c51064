using Rub.Perception;

namespace Rub.Actors.Fleet;

/// <summary>Picks those of one robot's health entries that are worth a line in the log.</summary>
/// <param name="known">What the robot had when it was loaded.</param>
internal sealed class HealthNews(IReadOnlyList<HealthEntry> known, TimeProvider time)
{
    // An estimate at the edge of being named may come and go with every step.
    private static readonly TimeSpan RepeatInterval = TimeSpan.FromMinutes(1);

    private readonly Dictionary<(string Sensor, string Problem), long> toldAt = [];

    /// <summary>The entries that have appeared since the last call, or whose trouble has come again.</summary>
    public List<HealthEntry> In(IReadOnlyList<HealthEntry> entries)
    {
        List<HealthEntry> news = [.. entries.Where(entry => IsNew(entry) && !WasJustTold(entry))];
        foreach (var entry in news)
            toldAt[KeyOf(entry)] = time.GetTimestamp();
        known = entries;
        return news;
    }

    private static (string, string) KeyOf(HealthEntry entry) => (entry.Sensor, entry.Problem);

    private bool IsNew(HealthEntry entry)
    {
        var goesOn = known.Any(earlier => KeyOf(earlier) == KeyOf(entry) && !earlier.IsOver);
        return !goesOn && !known.Contains(entry);
    }

    private bool WasJustTold(HealthEntry entry) =>
        toldAt.TryGetValue(KeyOf(entry), out var told) && time.GetElapsedTime(told) < RepeatInterval;
}
