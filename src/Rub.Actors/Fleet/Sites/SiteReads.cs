using System.Diagnostics;
using Akka.Actor;
using Akka.Event;
using Google.Protobuf;
using Rub.Actors.Storage.Sites;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet.Sites;

/// <summary>
/// Answers one site's reads for its <see cref="SiteActor"/>, on whose thread it runs. What grows with the map is
/// written in the background. A replica that is up to date waits here for the next change.
/// </summary>
internal sealed class SiteReads(string id, FleetContext fleet, ActorSystem system, IActorRef actor)
{
    // An empty answer tells a replica that the site is still there.
    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(4);

    private readonly DocumentShelf shelf = new(fleet.Gateway.Documents);
    private readonly Dictionary<long, long> lastRead = [];
    private readonly List<(PendingRequest Call, long Since)> parked = [];

    // Whole sites, which a step may be waiting for, and maps. The first of each is being written.
    private readonly Queue<(PendingRequest Call, DurableSite Site)> wholes = [], maps = [];

    public bool IsIdle => parked.Count + wholes.Count + maps.Count == 0;

    public void Answer(PendingRequest call, DurableSite? site)
    {
        var query = call.Request.ReadSite;
        if (site is null)
            call.Answer(Problem.NoSuchSite(id));
        else if (call.Request.Chunk is { } chunk)
            Hand(call, () => shelf.Read(chunk));
        else if (query.IsMap && maps.Count >= fleet.Settings.MaxQueuedRequests)
            call.Answer(Problem.Of(RefusalCode.QueueFull, $"{maps.Count} reads of the site's map wait already"));
        else if (query.IsMap)
            Enqueue(maps, call, site);
        else if (query.Document != SiteDocument.Changes)
            Hand(call, () => Open(SiteAnswers.Of(query, site.Site)));
        else if (query.Wait && site.Cursor.Equals(query.After))
            parked.Add((call, Stopwatch.GetTimestamp()));
        else if (site.ChangesAfter(query.After) is { } update)
            Hand(call, () => Open(update));
        else
            Enqueue(wholes, call, site);
    }

    /// <summary>Answers those that wait, if this version is news to them.</summary>
    public void Publish(DurableSite site)
    {
        if (parked is not [var first, ..] || site.Cursor.Equals(first.Call.Request.ReadSite.After))
            return;
        PendingRequest[] calls = [.. parked.Select(entry => entry.Call)];
        parked.Clear();
        foreach (var call in calls)
            Answer(call, site);
    }

    /// <summary>Lets go of replicas that have waited long, and of documents that nobody reads.</summary>
    public void ReleaseOld()
    {
        ReleaseReplicas(MaxWait);
        foreach (var (document, at) in lastRead.ToList())
            if (Stopwatch.GetElapsedTime(at) >= DocumentShelf.Lifetime)
            {
                shelf.Close(document);
                lastRead.Remove(document);
            }
    }

    /// <summary>Tells those that have waited so long that there is no news, so that they ask again.</summary>
    public void ReleaseReplicas(TimeSpan age = default)
    {
        var old = parked.TakeWhile(entry => Stopwatch.GetElapsedTime(entry.Since) >= age).Count();
        foreach (var (call, _) in parked[..old])
            Hand(call, () => Open(new SiteUpdate { Cursor = call.Request.ReadSite.After }));
        parked.RemoveRange(0, old);
    }

    public void RefuseAll(Problem problem)
    {
        foreach (var call in parked.Select(entry => entry.Call).Concat(wholes.Concat(maps).Select(read => read.Call)))
            call.Answer(problem);
        parked.Clear();
        wholes.Clear();
        maps.Clear();
        shelf.Clear();
    }

    private void Enqueue(Queue<(PendingRequest Call, DurableSite Site)> lane, PendingRequest call, DurableSite site)
    {
        lane.Enqueue((call, site));
        if (lane.Count == 1)
            WriteNext(lane);
    }

    private void WriteNext(Queue<(PendingRequest Call, DurableSite Site)> lane)
    {
        if (!lane.TryPeek(out var read))
            return;
        var query = read.Call.Request.ReadSite;
        var key = (read.Site.Cursor, query);
        if (shelf.Reopen(key) is { } first)
        {
            Finish(() => first);
            return;
        }
        var copy = read.Site.Copy;
        var written = query.IsMap
            ? Background.Run(system, () => SiteMapDocuments.Write(query, copy.Site, fleet.Gateway.RequireRoom))
            : Background.Run(system, () => copy.Whole(query.After).ToByteArray(), RubConfig.LoadingDispatcher);
        Continuation.After(
            written, actor, content => Finish(() => shelf.Open(key, content)), cause => Finish(() => throw cause));

        void Finish(Func<Chunk> chunk)
        {
            Hand(lane.Dequeue().Call, chunk);
            WriteNext(lane);
        }
    }

    /// <summary>One that fits in a chunk is not kept.</summary>
    private Chunk Open(IMessage answer) => answer.CalculateSize() is var length and <= DocumentShelf.ChunkBytes
        ? new() { DocumentLength = length, Content = answer.ToByteString() }
        : shelf.Open(new(), answer.ToByteArray());

    private void Hand(PendingRequest call, Func<Chunk> read)
    {
        try
        {
            var chunk = read();
            lastRead[chunk.Document] = Stopwatch.GetTimestamp();
            call.Answer(new Reply { Chunk = chunk });
        }
        catch (ProblemException refusal)
        {
            call.Answer(refusal.Problem);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            system.Log.Error(error, "Site {Site} could not be read", id);
            call.Answer(Problem.Unavailable(RefusalCode.RequestFailed, "the site could not be read"));
        }
    }
}
