using Akka.Actor;
using Rub.Actors.Scheduling;
using Rub.Actors.Wire;
using Rub.Perception.Sites;

namespace Rub.Actors.Storage.Sites;

/// <summary>
/// One site in the store: a journal of its changes, which is cut at each base, and one that holds its founding map.
/// One call may be under way at a time. If the store fails, the parent gets <see cref="StoreFailed"/>.
/// </summary>
internal sealed class SiteJournal : IDisposable
{
    private readonly CancellationTokenSource closing = new();
    private readonly CancellationToken closed;
    private readonly ActorSystem system;
    private readonly Store store;
    private readonly EventLog events, maps;

    /// <param name="replays">False to delete a site that cannot be read.</param>
    public SiteJournal(IActorContext parent, string site, Store store, bool replays)
    {
        this.store = store;
        system = parent.System;
        closed = closing.Token;
        HasMap = !replays;
        events = new(parent, Request.SitePrefix + site, store, replays);
        maps = new(parent, Request.MapPrefix + Request.SitePrefix + site, store, replays);
    }

    public IEnumerable<IActorRef> Actors => [events.Actor, maps.Actor];

    /// <summary>A crash may leave the map of a site that is not there.</summary>
    public bool HasMap { get; private set; }

    /// <returns>Null if there is no such site.</returns>
    public async Task<DurableSite?> LoadAsync()
    {
        var ownEvents = await events.TakeReplayedAsync().WaitAsync(closed);
        var ownMaps = await maps.TakeReplayedAsync().WaitAsync(closed);
        HasMap |= ownMaps.Count > 0;
        return await ComputeAsync(() => DurableSite.Rebuild(ownEvents, ownMaps));
    }

    public async Task<DurableSite> FoundAsync(Site site, ulong fingerprint)
    {
        var (map, start) = await ComputeAsync(() => DurableSite.Founding(site, fingerprint));
        var founded = await ComputeAsync(() => DurableSite.Rebuild([start], map is null ? [] : [map])!);
        // The map is first, so that there is never a site without it.
        if (map is not null)
        {
            HasMap = true;
            await maps.AppendAsync(map).WaitAsync(closed);
        }
        await events.AppendAsync(start).WaitAsync(closed);
        return founded;
    }

    public async Task<DurableSite> AppendAsync(DurableSite site, SiteChange change)
    {
        var record = site.Record(change);
        var next = await ComputeAsync(() => site.After(record));
        await events.AppendAsync(record).WaitAsync(closed);
        return next;
    }

    /// <summary>Writes the whole site, and then removes all that came before.</summary>
    public async Task<DurableSite> CutAsync(DurableSite site)
    {
        var whole = await Background.Run(system, site.ToBase);
        await events.AppendAsync(whole, replacesEarlier: true).WaitAsync(closed);
        return site.AfterBase(whole);
    }

    public async Task EraseAsync()
    {
        using var reserve = store.BorrowReserve();
        await events.EraseAsync().WaitAsync(closed);
        if (HasMap)
            await maps.EraseAsync().WaitAsync(closed);
        HasMap = false;
    }

    /// <summary>Ends the call that is under way. The parent stops the <see cref="Actors"/>.</summary>
    public void Dispose()
    {
        closing.Cancel();
        closing.Dispose();
    }

    private Task<T> ComputeAsync<T>(Func<T> work) => Background.Run(system, work, RubConfig.LoadingDispatcher);
}
