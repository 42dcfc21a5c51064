using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception.Persistence;
using Rub.Perception.Sites;

namespace Rub.Actors.Storage.Sites;

/// <summary>A site as the store has it, with its latest changes for replicas. It is immutable.</summary>
/// <param name="Fingerprint">Of the request that founded it.</param>
internal sealed record DurableSite(SiteCopy Copy, ulong Fingerprint)
{
    // A replica that lacks more changes than these gets the whole site.
    private const int MaxRecentChanges = 1024, MaxRecentBytes = 8 << 20;

    // A base is due once the changes since the last weigh as much as that did, or are so many that loading is slow.
    private const int MinBytesBetweenBases = 256 << 10, MaxChangesBetweenBases = 1000;

    public Site Site => Copy.Site;

    public SiteCursor Cursor => Copy.Cursor;

    public bool IsBaseDue =>
        BytesSinceBase >= int.Max(BaseBytes, MinBytesBetweenBases)
        || Site.Version - BaseVersion >= MaxChangesBetweenBases;

    // Each with the cursor that it follows, the oldest first.
    private ImmutableList<(SiteCursor After, StoredSiteChange Change)> Recent { get; init; } = [];

    private long RecentBytes { get; init; }

    private long BaseVersion { get; init; }

    private int BaseBytes { get; init; }

    private long BytesSinceBase { get; init; }

    /// <summary>The first events of a new site. The map is null if it was founded without one.</summary>
    public static (MapKept? Map, SiteBase Base) Founding(Site site, ulong fingerprint)
    {
        var cursor = new SiteCursor { Incarnation = NewKey(), Version = site.Version, Stamp = NewKey() };
        var map = site.Scans.Founding is { } founding
            ? new MapKept { Key = cursor.Incarnation, Map = founding.Encode() }
            : null;
        return (map, new DurableSite(new(site, cursor), fingerprint).ToBase());
    }

    /// <param name="maps">The events of the journal that holds its founding map.</param>
    /// <returns>Null if there is no such site.</returns>
    /// <exception cref="InvalidDataException">The journals are not whole.</exception>
    public static DurableSite? Rebuild(IReadOnlyList<IStored> events, IEnumerable<IStored> maps)
    {
        if (events.Count == 0)
            return null;
        var start = events.OfType<SiteBase>().LastOrDefault()
            ?? throw new InvalidDataException("the journal has lost the site's first event");
        var founding = maps.OfType<MapKept>().FirstOrDefault(kept => kept.Key == start.Incarnation)?.Map;
        if (start.HasFoundingMap && founding is null)
            throw new InvalidDataException("the journal has lost the site's founding map");
        var site = start.Site.Decode(founding?.Decode());
        var cursor = new SiteCursor { Incarnation = start.Incarnation, Version = site.Version, Stamp = start.Stamp };
        var based = new DurableSite(new(site, cursor), start.Fingerprint).AfterBase(start);
        var later = events.SkipWhile(record => !ReferenceEquals(record, start)).OfType<SiteChanged>();
        return later.Aggregate(based, (next, changed) => next.After(changed));
    }

    public SiteChanged Record(SiteChange change) =>
        new() { Version = Site.Version + 1, Stamp = NewKey(), Change = change.Encode() };

    /// <summary>It applies what the record says, so that the journal and every replica give the very same.</summary>
    /// <exception cref="InvalidDataException">It is not the next change.</exception>
    public DurableSite After(SiteChanged changed)
    {
        HistoryOrder.RequireNext(changed, Site.Version);
        var cursor =
            new SiteCursor { Incarnation = Cursor.Incarnation, Version = changed.Version, Stamp = changed.Stamp };
        var size = changed.Change.CalculateSize();
        var recent = Recent.Add((Cursor, changed.Change));
        var bytes = RecentBytes + size;
        while (recent.Count > MaxRecentChanges || bytes > MaxRecentBytes)
        {
            bytes -= recent[0].Change.CalculateSize();
            recent = recent.RemoveAt(0);
        }
        return this with
        {
            Copy = new(Site.Apply(changed.Change.Decode()), cursor),
            Recent = recent,
            RecentBytes = bytes,
            BytesSinceBase = BytesSinceBase + size,
        };
    }

    /// <summary>It takes a time that grows with the map.</summary>
    public SiteBase ToBase() => new()
    {
        Incarnation = Cursor.Incarnation,
        Fingerprint = Fingerprint,
        HasFoundingMap = Site.Scans.Founding is not null,
        Stamp = Cursor.Stamp,
        Site = Site.Encode(withFounding: false),
    };

    public DurableSite AfterBase(SiteBase written) =>
        this with { BaseVersion = Site.Version, BaseBytes = written.CalculateSize(), BytesSinceBase = 0 };

    /// <returns>Null if only the whole site can bring that replica up to date.</returns>
    public SiteUpdate? ChangesAfter(SiteCursor? known)
    {
        if (Cursor.Equals(known))
            return new() { Cursor = Cursor };
        var first = Recent.FindLastIndex(entry => entry.After.Equals(known));
        return first < 0 ? null : new() { Cursor = Cursor, Changes = { Recent.Skip(first).Select(one => one.Change) } };
    }

    private static ulong NewKey() => (ulong)Random.Shared.NextInt64(1, long.MaxValue);
}
