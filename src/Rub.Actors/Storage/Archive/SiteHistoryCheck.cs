using Google.Protobuf;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Archive;

/// <summary>Follows one site's records: its events, and then its founding map.</summary>
internal sealed class SiteHistoryCheck(string site) : HistoryCheck($"site '{site}'")
{
    private long? version;

    /// <summary>The key of its founding map, if it has one that has not come yet.</summary>
    public ulong? AwaitedMap { get; private set; }

    public override void AddTo(ArchiveContents contents)
    {
        if (AwaitedMap is not null)
            throw Fault("its founding map is missing");
        contents.Sites.Add(new(site, version ?? throw Fault("it has no events")));
    }

    protected override bool Takes(IMessage stored)
    {
        switch (stored)
        {
            // It may follow the events that it stands for, until those have been removed.
            case SiteBase { Site: { } whole } start when version is null || version == whole.Version:
                version = whole.Version;
                AwaitedMap = start.HasFoundingMap ? start.Incarnation : null;
                return true;
            case SiteChanged change when version is { } before:
                HistoryOrder.RequireNext(change, before);
                version = change.Version;
                return true;
            case MapKept { Map: not null } map when map.Key == AwaitedMap:
                AwaitedMap = null;
                return true;
            default:
                return false;
        }
    }
}
