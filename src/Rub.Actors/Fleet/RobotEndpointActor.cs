using System.Diagnostics;
using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Event;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Pipeline;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Perception.Mapping.Landmarks;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Where one robot's requests arrive in the fleet. It has the robot loaded, passes changes and plans to its
/// <see cref="RobotActor"/>, answers reads at once, and sees to it that every request gets a <see cref="Reply"/>.
/// </summary>
internal sealed class RobotEndpointActor : ReceiveActor, IWithTimers
{
    private static readonly TimeSpan TickInterval = TimeSpan.FromSeconds(1);

    private readonly ILoggingAdapter log = Context.GetLogger();
    private readonly string id;
    private readonly FleetContext fleet;
    private readonly RobotRequests requests;
    private readonly RobotReads reads;
    private readonly LagMonitor lag;
    private readonly SiteLink site;
    private readonly RequestDeduplicator deduplicator = new();
    private readonly int term;

    // Those that wait for the robot to be loaded or for its site to answer, and those whose commands it has.
    private readonly List<PendingRequest> waiting = [];
    private readonly HashSet<PendingRequest> awaitingSite = [];
    private readonly Dictionary<Command, PendingRequest> underWay = new(ReferenceEqualityComparer.Instance);
    private readonly HashSet<PendingRequest> planning = [];

    private IActorRef actor = ActorRefs.Nobody;
    private StoredRobot? robot;
    private HealthNews healthNews = new([], TimeProvider.System);
    private bool draining, hasWarnedOfEnd, hasUnreadHealth;
    private long lastRequest = Stopwatch.GetTimestamp();

    public RobotEndpointActor(string id, FleetContext fleet)
    {
        this.id = id;
        this.fleet = fleet;
        term = fleet.Store.Term;
        var history = new HistoryReader(fleet.Store, id);
        lag = new(fleet.Settings.StepBudget);
        requests = new(id, fleet.Settings, history);
        site = new(id, fleet.Replicas);
        reads = new(id, fleet, history, lag, site);
        Load(LoadFrom.Snapshot, null);
    }

    public ITimerScheduler Timers { get; set; } = null!;

    private static Problem Reloading => Problem.Unavailable(RefusalCode.Reloading, "the robot is being loaded again");

    private bool IsStale => term != fleet.Store.Term;

    private int OpenCalls => waiting.Count + awaitingSite.Count + underWay.Count + planning.Count;

    /// <summary>A child that has crashed may have had a write under way, so only a new endpoint can go on.</summary>
    protected override SupervisorStrategy SupervisorStrategy() => Akka.Actor.SupervisorStrategy.StoppingStrategy;

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(Tick), new Tick(), TickInterval);

    protected override void PostStop()
    {
        RefuseAll(Reloading);
        SetRobot(null);
        site.Leave();
        fleet.Metrics.RobotsBehind(lag.Warning is null ? 0 : -1);
    }

    private void Loading(LoadFrom source, Exception? snapshotFailure, long started)
    {
        ReceiveCalls(call => Admit(call, waiting.Count, waiting.Add));
        Receive<Loaded>(loaded => Join((StoredRobot?)loaded.Robot));
        Receive<Joined>(joined => OnLoaded(joined.Robot, source, snapshotFailure, started));
        Receive<RobotFailed>(failed => OnNotLoaded(source, failed.Cause));
        Always();

        void Join(StoredRobot? found)
        {
            if (found?.Spec.Site is null)
                OnLoaded(found, source, snapshotFailure, started);
            else
                site.JoinAsync(found.State).PipeTo(Self, success: () => new Joined(found));
        }
    }

    private void Serving()
    {
        ReceiveCalls(Serve);
        Receive<SiteAnswered>(OnSiteAnswered);
        Receive<PlanDone>(OnPlanDone);
        Receive<MapRead>(_ => reads.OnMapRead(Sender));
        Changing();
    }

    /// <summary>For a robot whose history cannot be read, and that is to be deleted.</summary>
    private void Deleting()
    {
        Receive<Request>(_ => Sender.Tell(Reloading.ToReply()));
        Changing();
    }

    /// <summary>The parent holds requests for the next endpoint.</summary>
    private void Retired()
    {
        Receive<Request>(Context.Parent.Forward);
        Receive<Drain>(_ => Context.Stop(Self));
        ReceiveAny(_ => { });
    }

    private void ReceiveCalls(Action<PendingRequest> handle) => Receive<Request>(request =>
    {
        if (deduplicator.Accept(request, Sender) is { } call)
            handle(call);
    });

    private void Changing()
    {
        Receive<Done>(OnDone);
        Receive<InliersRevised>(OnRevised);
        Receive<CommandRefused>(refused => Finish(refused.Command, Explain(refused.Cause, refused.Proposal).ToReply()));
        Receive<RobotFailed>(OnFailed);
        Always();
    }

    private void Always()
    {
        Receive<Terminated>(_ => Retire(Reloading));
        Receive<Tick>(_ => OnTick());
        Receive<Drain>(_ =>
        {
            draining = true;
            StopIfDrained();
        });
    }

    private void Load(LoadFrom source, Exception? snapshotFailure)
    {
        var journal = RobotJournalActor.Props(fleet.JournalOf(id, source));
        var setup = new RobotSetup(id) { Journal = journal, InSite = held => site.Enter((StoredRobot)held) };
        actor = Context.Watch(Context.ActorOf(RobotActor.Props(setup), $"from-{source}"));
        var started = Stopwatch.GetTimestamp();
        Become(() => Loading(source, snapshotFailure, started));
    }

    private void OnLoaded(StoredRobot? found, LoadFrom source, Exception? snapshotFailure, long started)
    {
        SetRobot(found);
        healthNews = new(found?.State.Health() ?? [], TimeProvider.System);
        if (snapshotFailure is StaleSnapshotException || (snapshotFailure is not null && found is not null))
            log.Warning(
                "The snapshot of robot {Robot} could not be used, so its whole journal was replayed. {Cause}",
                id,
                snapshotFailure.Message);
        if (found is not null && !Request.IsWarmUp(id))
        {
            var took = Stopwatch.GetElapsedTime(started);
            fleet.Metrics.RobotLoaded(took);
            log.Info(
                "Loaded robot {Robot} at step {Step} in {Milliseconds} ms",
                id,
                found.Step,
                (long)took.TotalMilliseconds);
        }
        Become(source == LoadFrom.Nothing ? Deleting : Serving);
        PendingRequest[] calls = [.. waiting];
        waiting.Clear();
        foreach (var call in calls)
            if (source == LoadFrom.Nothing && call.Request.Delete is null)
                call.Answer(Problem.Unavailable(RefusalCode.LoadFailed, "the robot cannot be loaded"));
            else
                Serve(call);
        StopIfDrained();
    }

    private void OnNotLoaded(LoadFrom source, Exception cause)
    {
        Context.Stop(Context.Unwatch(actor));
        if (source == LoadFrom.Snapshot)
        {
            Load(LoadFrom.Journal, cause);
            return;
        }
        ReportStoreFailure(cause);
        // A database's own messages may name hosts and users, and go to the log alone.
        var brief = cause is InvalidDataException or SerializationException ? cause.Message : "the store failed";
        if (source == LoadFrom.Journal && waiting.Exists(call => call.Request.Delete is not null))
            Load(LoadFrom.Nothing, null);
        else
            Retire(Problem.Unavailable(RefusalCode.LoadFailed, $"the robot cannot be loaded ({brief})"));
    }

    private void Serve(PendingRequest call)
    {
        lastRequest = Stopwatch.GetTimestamp();
        // The change that is being computed is not among those that wait.
        var queued = int.Max(0, underWay.Count - 1) + (call.Request.IsPlan ? planning.Count : 0);
        if (call.Request is { Plan: not null } or { Create: not null })
            queued += awaitingSite.Count;
        if (fleet.Store.RefusalOf(call.Request) is { } outage)
            call.Answer(outage);
        else if (IsStale)
        {
            Retire(Reloading);
            Context.Parent.Tell(call.Request, call.ReplyTo);
        }
        else if (call.Request.IsRead)
            reads.Answer(call, robot, Context);
        else
            Admit(call, queued, AskSiteOrPass);
    }

    private void Admit(PendingRequest call, int queued, Action<PendingRequest> accept)
    {
        var limit = fleet.Settings.MaxQueuedRequests;
        if (queued < limit)
            accept(call);
        else
            call.Answer(Problem.Of(RefusalCode.QueueFull, $"{limit} requests are waiting for this robot already"));
    }

    /// <summary>What waits for the site does so here, so that steps go past it.</summary>
    private void AskSiteOrPass(PendingRequest call)
    {
        if (call.Request.Create is { Site: not null } body && robot is null)
        {
            awaitingSite.Add(call);
            site.StartAsync(body).PipeTo(
                Self,
                success: start => new SiteAnswered(call, start),
                failure: cause => new SiteAnswered(call, Failure: cause));
        }
        else if (call.Request.Plan is not null && robot?.Spec.Site is not null)
        {
            awaitingSite.Add(call);
            site.CatchUpAsync().PipeTo(Self, success: () => new SiteAnswered(call));
        }
        else
            Pass(call, null);
    }

    private void OnSiteAnswered(SiteAnswered answered)
    {
        awaitingSite.Remove(answered.Call);
        if (answered.Failure is { } cause)
            answered.Call.Answer(Explain(cause.GetBaseException(), null));
        else
            Pass(answered.Call, answered.Start);
        StopIfDrained();
    }

    private void Pass(PendingRequest call, SiteStart? start)
    {
        switch (requests.CommandFor(call.Request, start))
        {
            case Plan plan:
                planning.Add(call);
                actor.Ask(plan, fleet.Settings.RequestTimeout)
                    .PipeTo(
                        Self,
                        success: answer => new PlanDone(call, answer),
                        failure: e => new PlanDone(call, new Refused(e)));
                break;
            case { } command:
                underWay.Add(command, call);
                actor.Tell(command);
                break;
            default:
                call.Answer(Problem.Of(RefusalCode.UnknownRequest, "the request is from a newer version of Rub"));
                break;
        }
    }

    private void OnDone(Done done)
    {
        var call = underWay[done.Command];
        var before = robot;
        var reply = requests.ReplyTo(call.Request, done);
        SetRobot((StoredRobot?)done.Robot);
        if (robot is null)
        {
            reads.RefuseAll(Problem.NoSuchRobot(id));
            Retire(Reloading, () => Finish(done.Command, reply));
            return;
        }
        // Counted first, so that whoever has the answer finds it in the metrics.
        if (done.Result is not null && !Request.IsWarmUp(id))
        {
            fleet.Metrics.ChangeAcknowledged(before, robot, done.Result);
            if (call.Request.Step?.Body is { } body)
                MonitorLag(call.ArrivedAt, body.HasTime ? body.Time : null, robot);
        }
        Finish(done.Command, reply);
        if (done.Result is null)
            return;
        reads.Progress.NoteChange(robot.State);
        reads.Subscribers.Publish(robot, null);
        if (robot.Inliers.Warning is { } warning && before?.Inliers.Warning is null)
            log.Warning("Robot {Robot}: {Warning}", id, warning);
        WarnOfEnd(robot);
    }

    private void WarnOfEnd(StoredRobot changed)
    {
        if (hasWarnedOfEnd || StepLimit.StepsLeft(changed) is not { } left)
            return;
        hasWarnedOfEnd = true;
        log.Warning(
            "Robot {Robot} has {Steps} steps left, which last under a month. Then create a new robot from its map; "
            + "`rub ros` does so by itself",
            id,
            left);
    }

    private void MonitorLag(long arrived, double? time, StoredRobot stepped)
    {
        var wasBehind = lag.Warning is not null;
        lag.RecordAnswer(arrived);
        lag.RecordStep(time, stepped.State.Slam);
        var isBehind = lag.Warning is not null;
        if (isBehind == wasBehind)
            return;
        fleet.Metrics.RobotsBehind(wasBehind ? -1 : 1);
        if (wasBehind)
            log.Info("Robot {Robot} has caught up", id);
        else
            log.Warning("Robot {Robot} is {Warning}", id, lag.Warning);
    }

    private void OnRevised(InliersRevised revised)
    {
        SetRobot((StoredRobot)revised.Robot);
        fleet.Metrics.InlierDecisionMade(revised.Result);
        reads.Subscribers.Publish(robot!, null);
    }

    private void OnPlanDone(PlanDone done)
    {
        planning.Remove(done.Call);
        lag.RecordAnswer(done.Call.ArrivedAt);
        var reply = done.Answer is Planned planned
            ? RobotRequests.ReplyTo(planned)
            : Explain(((Refused)done.Answer).Cause, null, done.Call.Request.Plan is { Explore: true }).ToReply();
        done.Call.Answer(reply);
        if (reply.Plan is { } plan && robot is not null)
        {
            reads.Progress.NotePlan(plan, robot.State);
            reads.Subscribers.Publish(robot, plan);
        }
        StopIfDrained();
    }

    private void OnFailed(RobotFailed failed)
    {
        if (failed.InStore)
        {
            ReportStoreFailure(failed.Cause);
            // A write that failed may be in the store after all, so nothing in memory can be trusted.
            Retire(Problem.Unavailable(RefusalCode.StoreFailed, "the store did not confirm the write"));
        }
        else
        {
            log.Error(failed.Cause, "A change of robot {Robot} keeps failing, so the robot is loaded again", id);
            Retire(Problem.Unavailable(RefusalCode.RequestFailed, "the step failed inside the service"));
        }
    }

    private void ReportStoreFailure(Exception cause)
    {
        fleet.Store.ReportFailure(cause);
        fleet.Metrics.StoreFailed();
        log.Error("The store failed for robot {Robot}. {Cause}", id, cause.Message);
    }

    private Problem Explain(Exception cause, Proposal? proposal, bool explores = false)
    {
        if (cause is ProblemException || CallerInput.IsCallersFault(cause))
            return Refusals.Explain(
                cause, robot?.State.Perception.Landmarks ?? LandmarkNames.None, proposal?.Input.Frame, explores);
        log.Error(cause, "A request to robot {Robot} failed", id);
        return Problem.Unavailable(RefusalCode.RequestFailed, "the request failed inside the service");
    }

    private void Finish(Command command, Reply reply)
    {
        underWay.Remove(command, out var call);
        call!.Answer(reply);
        StopIfDrained();
    }

    private void StopIfDrained()
    {
        // What waits for a store that is away would only hold up the robot's move.
        var isStoreAway = fleet.Store.Outage is { AllowsDeleting: false };
        if (draining && (OpenCalls == 0 || isStoreAway))
            Context.Stop(Self);
    }

    /// <summary>
    /// Answers everybody and makes way for a new endpoint, which starts from the store. The parent hears of it first,
    /// so that a request which follows an answer goes to the new one.
    /// </summary>
    private void Retire(Problem problem, Action? answerLast = null)
    {
        Context.Parent.Tell(fleet.Passivation);
        answerLast?.Invoke();
        RefuseAll(problem);
        Become(Retired);
        StopIfDrained();
    }

    private void RefuseAll(Problem problem)
    {
        foreach (var call in waiting.Concat(awaitingSite).Concat(underWay.Values).Concat(planning))
            call.Answer(problem);
        waiting.Clear();
        awaitingSite.Clear();
        underWay.Clear();
        planning.Clear();
        reads.RefuseAll(problem);
    }

    private void SetRobot(StoredRobot? next)
    {
        if (robot is null && next is not null)
            fleet.Metrics.RobotsInMemory(1);
        else if (robot is not null && next is null)
            fleet.Metrics.RobotsInMemory(-1);
        robot = next;
        if (next is not null)
            site.Record(next.State);
        if (Request.IsWarmUp(id))
            return;
        fleet.Metrics.Health.Set(this, next?.State);
        hasUnreadHealth = true;
    }

    /// <summary>With the ticks, so that it costs a step nothing. An event is still listed once it is over.</summary>
    private void WarnOfHealth()
    {
        if (!hasUnreadHealth || robot is null)
            return;
        hasUnreadHealth = false;
        foreach (var (sensor, problem, detail) in healthNews.In(robot.State.Health()))
            log.Warning("Robot {Robot}, {Sensor}, {Problem}: {Detail}", id, sensor, problem, detail);
    }

    private void OnTick()
    {
        WarnOfHealth();
        reads.Subscribers.ReleaseOld();
        deduplicator.DropAbandonedPieces();
        StopIfDrained();
        // Subscribers that ask again make a stale robot load again.
        if (IsStale)
            reads.Subscribers.Release();
        // A robot that is not there may be imported at any time, however often it is asked for.
        var idleLimit = robot is null ? TimeSpan.Zero : fleet.Settings.PassivateAfter;
        var isIdle = OpenCalls + reads.Subscribers.Count == 0 && !deduplicator.AwaitsPieces && !site.HasUnsent;
        if (isIdle && !draining && Stopwatch.GetElapsedTime(lastRequest) >= idleLimit)
            Context.Parent.Tell(fleet.Passivation);
    }

    private sealed record PlanDone(PendingRequest Call, object Answer);

    private sealed record Joined(StoredRobot Robot);

    private sealed record SiteAnswered(PendingRequest Call, SiteStart? Start = null, Exception? Failure = null);

    private sealed record Tick;
}
