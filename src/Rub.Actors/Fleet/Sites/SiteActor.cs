using System.Diagnostics;
using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Event;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage.Sites;
using Rub.Actors.Wire;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet.Sites;

/// <summary>
/// One site in the fleet. Its changes are written one at a time, and then acknowledged. Contributions are judged one at
/// a time beside that, so no place or zone waits for a verdict. Reads are answered from the last durable version.
/// </summary>
internal sealed class SiteActor : ReceiveActor, IWithTimers
{
    private static readonly TimeSpan TickInterval = TimeSpan.FromSeconds(1);

    private readonly ILoggingAdapter log = Context.GetLogger();
    private readonly string id;
    private readonly FleetContext fleet;
    private readonly SiteReads reads;
    private readonly RequestDeduplicator deduplicator = new();
    private readonly int term;

    // Those that wait for the site to be loaded, to be judged, and to be written. Each stays while it is under way.
    private readonly List<PendingRequest> waiting = [];
    private readonly Queue<PendingRequest> contributions = [];
    private readonly Queue<(PendingRequest Call, Judged? Judged)> changes = [];

    private SiteJournal journal = null!;
    private SiteWriter writer = null!;
    private DurableSite? site, judgedIn;
    private bool isLoaded, isUnreadable, isWriting, isRetired, draining;
    private long lastRequest = Stopwatch.GetTimestamp();

    public SiteActor(string id, FleetContext fleet)
    {
        this.id = id;
        this.fleet = fleet;
        term = fleet.Store.Term;
        reads = new(id, fleet, Context.System, Self);
        Receive<Request>(OnRequest);
        Receive<Continuation>(_ => !isRetired, finished => finished.Run());
        Receive<StoreFailed>(_ => !isRetired && journal.Actors.Contains(Sender), failed => OnFailed(failed.Cause));
        Receive<Terminated>(_ => !isRetired, _ => Retire(Reloading));
        Receive<Tick>(_ => !isRetired, _ => OnTick());
        Receive<Drain>(_ =>
        {
            draining = true;
            StopIfDrained();
        });
        ReceiveAny(_ => { });
        Load();
    }

    public ITimerScheduler Timers { get; set; } = null!;

    private static Problem Reloading => Problem.Unavailable(RefusalCode.Reloading, "the site is being loaded again");

    private bool IsStale => term != fleet.Store.Term;

    private int OpenCalls => waiting.Count + contributions.Count + changes.Count;

    /// <summary>A journal that has crashed may have had a write under way, so only a new actor can go on.</summary>
    protected override SupervisorStrategy SupervisorStrategy() => Akka.Actor.SupervisorStrategy.StoppingStrategy;

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(Tick), new Tick(), TickInterval);

    protected override void PostStop()
    {
        // To a replica, a site that only moves to another node is not out of reach.
        reads.ReleaseReplicas();
        RefuseAll(Reloading);
        SetSite(null);
        journal.Dispose();
    }

    private void Load()
    {
        var opened = new SiteJournal(Context, id, fleet.Store, replays: !isUnreadable);
        journal = opened;
        writer = new(id, fleet, journal, Context.System);
        Continuation.After(Task.Run(journal.LoadAsync), Self, OnLoaded, cause =>
        {
            if (journal == opened)
                OnFailed(cause);
        });
    }

    private void OnLoaded(DurableSite? found)
    {
        isLoaded = true;
        SetSite(found);
        if (found is not null)
            log.Info("Loaded site {Site} at version {Version}", id, found.Site.Version);
        PendingRequest[] calls = [.. waiting];
        waiting.Clear();
        foreach (var call in calls)
            if (isRetired)
                Context.Parent.Tell(call.Request, call.ReplyTo);
            else
                Serve(call);
        StopIfDrained();
    }

    private void OnFailed(Exception cause)
    {
        fleet.Store.ReportFailure(cause);
        fleet.Metrics.StoreFailed();
        log.Error("The store failed for site {Site}. {Cause}", id, cause.Message);
        // A database's own messages may name hosts and users, and go to the log alone.
        var brief = cause is InvalidDataException or SerializationException ? cause.Message : "the store failed";
        if (isLoaded)
            Retire(Problem.Unavailable(RefusalCode.StoreFailed, "the store did not confirm the write"));
        else if (isUnreadable || !waiting.Exists(call => call.Request.Delete is not null))
            Retire(Problem.Unavailable(RefusalCode.LoadFailed, $"the site cannot be loaded ({brief})"));
        else
            LoadToDelete();
    }

    private void LoadToDelete()
    {
        foreach (var actor in journal.Actors)
            Context.Stop(Context.Unwatch(actor));
        journal.Dispose();
        isUnreadable = true;
        Load();
    }

    private void OnRequest(Request request)
    {
        if (isRetired)
            Context.Parent.Forward(request);
        else if (deduplicator.Accept(request, Sender) is { } call)
            Serve(call);
    }

    private void Serve(PendingRequest call)
    {
        lastRequest = Stopwatch.GetTimestamp();
        var request = call.Request;
        if (!isLoaded)
        {
            if (Admits(call, request.IsRead ? 0 : waiting.Count(other => !other.Request.IsRead)))
                waiting.Add(call);
        }
        else if (fleet.Store.RefusalOf(request) is { } outage)
            call.Answer(outage);
        else if (IsStale)
        {
            Retire(Reloading);
            Context.Parent.Tell(request, call.ReplyTo);
        }
        else if (isUnreadable && request.Delete is null)
            call.Answer(Problem.Unavailable(RefusalCode.LoadFailed, "the site cannot be loaded"));
        else if (request.IsRead)
            reads.Answer(call, site);
        else if (Admits(call, request.HasContribution ? contributions.Count : changes.Count))
            Enqueue(call);
    }

    private bool Admits(PendingRequest call, int queued)
    {
        var limit = fleet.Settings.MaxQueuedRequests;
        if (queued > limit)
            call.Answer(Problem.Of(RefusalCode.QueueFull, $"{limit} requests are waiting for this site already"));
        return queued <= limit;
    }

    private void Enqueue(PendingRequest call)
    {
        if (call.Request.HasContribution)
            contributions.Enqueue(call);
        else
            changes.Enqueue((call, null));
        Proceed();
    }

    private void Proceed()
    {
        while (site is null && contributions.TryDequeue(out var early))
            early.Answer(Problem.NoSuchSite(id));
        if (judgedIn is null && contributions.TryPeek(out var contribution))
            Judge(contribution, site!);
        if (!isWriting && site is { IsBaseDue: true } due && fleet.Store.Outage is null && !draining)
        {
            isWriting = true;
            Continuation.After(journal.CutAsync(due), Self, OnCut, OnBroken);
        }
        if (!isWriting && changes.TryPeek(out var next))
            Write(next.Call, next.Judged);
        StopIfDrained();
    }

    private void Judge(PendingRequest call, DurableSite version)
    {
        judgedIn = version;
        Continuation.After(writer.JudgeAsync(version.Site, call.Request.Contribution), Self, OnJudged, OnNotJudged);

        void OnJudged(Judged? judged)
        {
            changes.Enqueue((contributions.Dequeue(), judged));
            Proceed();
        }

        void OnNotJudged(Exception cause)
        {
            judgedIn = null;
            contributions.Dequeue().Answer((cause as ProblemException)?.Problem ?? Explain(cause));
            Proceed();
        }
    }

    private void Write(PendingRequest call, Judged? judged)
    {
        // A verdict that rests on scans which have been taken back since does not stand.
        if (judged is not null && judgedIn!.Site.Scans != site!.Site.Scans)
        {
            changes.Dequeue();
            judgedIn = null;
            Enqueue(call);
            return;
        }
        isWriting = true;
        var current = site;
        var written = Task.Run(
            () => isUnreadable ? writer.DeleteAsync(exists: true) : writer.WriteAsync(current, call.Request, judged));
        Continuation.After(written, Self, OnWritten, cause =>
        {
            if (cause is ProblemException refusal)
                OnWritten(new(site, refusal.Problem.ToReply()));
            else
                OnBroken(cause);
        });
    }

    private void OnWritten(SiteWritten written)
    {
        isWriting = false;
        var (call, _) = changes.Dequeue();
        if (call.Request.HasContribution)
            judgedIn = null;
        SetSite(written.Site);
        if (call.Request.Delete is not null)
        {
            reads.RefuseAll(Problem.NoSuchSite(id));
            Retire(Reloading, () => call.Answer(written.Reply));
            return;
        }
        if (site is not null)
            reads.Publish(site);
        call.Answer(written.Reply);
        Proceed();
    }

    private void OnCut(DurableSite based)
    {
        isWriting = false;
        SetSite(based);
        Proceed();
    }

    private void OnBroken(Exception cause) => Retire(Explain(cause));

    private Problem Explain(Exception cause)
    {
        log.Error(cause, "A request to site {Site} failed", id);
        return Problem.Unavailable(RefusalCode.RequestFailed, "the request failed inside the service");
    }

    private void StopIfDrained()
    {
        var isStoreAway = fleet.Store.Outage is { AllowsDeleting: false };
        var isDone = OpenCalls == 0 && !isWriting;
        if (draining && (isDone || isRetired || isStoreAway))
            Context.Stop(Self);
    }

    /// <summary>
    /// Answers everybody and makes way for a new actor, which starts from the store. The parent hears of it first, so
    /// that a request which follows an answer goes to the new one.
    /// </summary>
    private void Retire(Problem problem, Action? answerLast = null)
    {
        Context.Parent.Tell(fleet.Passivation);
        answerLast?.Invoke();
        RefuseAll(problem);
        isRetired = true;
        StopIfDrained();
    }

    private void RefuseAll(Problem problem)
    {
        foreach (var call in waiting.Concat(contributions).Concat(changes.Select(change => change.Call)))
            call.Answer(problem);
        waiting.Clear();
        contributions.Clear();
        changes.Clear();
        reads.RefuseAll(problem);
    }

    private void SetSite(DurableSite? next)
    {
        fleet.Metrics.Sites.SitesInMemory((next is null ? 0 : 1) - (site is null ? 0 : 1));
        site = next;
    }

    private void OnTick()
    {
        reads.ReleaseOld();
        deduplicator.DropAbandonedPieces();
        StopIfDrained();
        // A site that is not there may be imported at any time, however often it is asked for.
        var idleLimit = site is null ? TimeSpan.Zero : fleet.Settings.PassivateAfter;
        var isIdle = OpenCalls == 0 && reads.IsIdle && !deduplicator.AwaitsPieces;
        if (isIdle && !draining && Stopwatch.GetElapsedTime(lastRequest) >= idleLimit)
            Context.Parent.Tell(fleet.Passivation);
    }

    private sealed record Tick;
}
