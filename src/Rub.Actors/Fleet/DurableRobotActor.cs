using System.Diagnostics;
using Akka.Actor;
using Akka.Event;
using Rub.Actors.Robot;
using Rub.Actors.Storage;
using Rub.Actors.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// One robot of the fleet. Changes wait in line, and each is computed, then made durable, then acknowledged; reads are answered
/// at once from the last durable state. This part has the line and the store; what each request does is in the other two.
/// </summary>
internal sealed partial class DurableRobotActor : ReceiveActor, IWithTimers
{
    private static readonly TimeSpan TickInterval = TimeSpan.FromSeconds(1);

    private readonly ILoggingAdapter log = Context.GetLogger();
    private readonly string entityId;
    private readonly FleetContext fleet;
    private readonly Queue<Call> waiting = [];
    private readonly Subscribers subscribers = new();

    private IActorRef? journal;
    private (LoadFrom Source, long Started, Exception? SnapshotFailure) loading;
    private bool loaded, draining, retired;
    private long lastRequest = Stopwatch.GetTimestamp();

    // Null until it is loaded, and if there is no such robot.
    private DurableRobot? robot;

    // The change that is under way.
    private Call? current;

    public DurableRobotActor(string entityId, FleetContext fleet)
    {
        (this.entityId, this.fleet) = (entityId, fleet);
        Receive<Request>(request => Accept(new(request, Sender)));

        Receive<StepTaken>(_ => step is not null, taken => Proceed(() => OnStepTaken(taken)));
        Receive<Refused>(_ => step is not null, refused => Proceed(() => OnRefused(refused.Cause)));
        Receive<CatalogReplied>(replied => replied.Call == current, replied => Proceed(() => OnCatalogReply(replied)));
        Receive<PlanDone>(done => plans.Contains(done.Call), done => Proceed(() => OnPlanDone(done)));
        Receive<MapRead>(_ => Sender.Equals(reader), _ => mapReads--);

        Receive<Loaded>(_ => Sender.Equals(journal), message => Proceed(() => OnLoaded(message.Robot)));
        Receive<Appended>(_ => Sender.Equals(journal), appended => Proceed(() => OnAppended(appended.Robot)));
        Receive<StoreFailed>(_ => Sender.Equals(journal), failed => Proceed(() => OnStoreFailed(failed.Cause)));

        Receive<Tick>(_ => OnTick());
        Receive<Drain>(_ => Proceed(() => draining = true));
    }

    public ITimerScheduler Timers { get; set; } = null!;

    private string Id => entityId[Request.RobotPrefix.Length..];

    private static Problem Reloading => Problem.Unavailable("the robot is being loaded again");

    private bool IsIdle => current is null && waiting.Count == 0 && plans.Count == 0;

    protected override SupervisorStrategy SupervisorStrategy() => RubConfig.RestartChildren(Context.System);

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(Tick), new Tick(), TickInterval);

    protected override void PostStop()
    {
        TurnAway(Reloading);
        Hold(null);
    }

    private void Accept(Call call)
    {
        lastRequest = Stopwatch.GetTimestamp();
        if (loaded && call.Request.IsRead)
            Read(call);
        else if (waiting.Count + (IsPlan(call) ? plans.Count : 0) >= fleet.Settings.MaxQueuedRequests)
            call.Answer(Problem.TooMany($"{fleet.Settings.MaxQueuedRequests} requests are waiting for this robot already"));
        else
            waiting.Enqueue(call);
        Proceed(() => { });
    }

    /// <summary>Takes in what has happened, and then starts whatever can be started.</summary>
    private void Proceed(Action happened)
    {
        Guarded(happened);
        if (!retired && journal is null && waiting.Count > 0)
            Load(LoadFrom.Snapshot, null);
        while (loaded && current is null && waiting.TryDequeue(out current))
            Guarded(Start);
        if (draining && IsIdle)
            Context.Stop(Self);
    }

    private void Guarded(Action work)
    {
        try
        {
            work();
        }
        catch (ProblemException refusal)
        {
            Finish(refusal.Problem.ToReply());
        }
    }

    private void Finish(Reply reply)
    {
        current?.Answer(reply);
        current = null;
    }

    private void TurnAway(Problem problem)
    {
        Finish(problem.ToReply());
        while (waiting.TryDequeue(out var call))
            call.Answer(problem);
        plans.ForEach(plan => plan.Answer(problem));
        plans.Clear();
        subscribers.Release();
    }

    private void Load(LoadFrom source, Exception? snapshotFailure)
    {
        loading = (source, Stopwatch.GetTimestamp(), snapshotFailure);
        journal = Context.ActorOf(RobotJournalActor.Props(entityId, source, fleet.Settings, fleet.Metrics));
    }

    private void OnLoaded(DurableRobot? found)
    {
        loaded = true;
        Hold(found);
        if (found is null)
            return;
        if (loading.SnapshotFailure is { } failure)
            log.Warning("The snapshot of robot {Robot} could not be used, so its whole journal was replayed. {Cause}", Id,
                failure.Message);
        var took = Stopwatch.GetElapsedTime(loading.Started);
        fleet.Metrics.RobotLoaded(took);
        log.Info("Loaded robot {Robot} at step {Step} in {Milliseconds} ms", Id, found.Step, (long)took.TotalMilliseconds);
    }

    private void OnStoreFailed(Exception cause)
    {
        journal = null;
        if (!loaded && loading.Source == LoadFrom.Snapshot)
        {
            Load(LoadFrom.Journal, cause);
            return;
        }
        fleet.Metrics.StoreFailed();
        log.Error("The store failed for robot {Robot}. {Cause}", Id, cause.Message);
        var deletion = loaded || loading.Source == LoadFrom.Nothing
            ? null
            : waiting.FirstOrDefault(call => call.Request.Delete is not null);
        if (deletion is null)
            // A write that failed may be in the store after all, so nothing in memory can be trusted.
            Retire(Problem.Unavailable(
                loaded ? "the store did not confirm the write" : $"the robot cannot be loaded ({Brief(cause)})").ToReply());
        else
        {
            var others = waiting.Where(call => call != deletion).ToList();
            others.ForEach(call => call.Answer(Problem.Unavailable("the robot cannot be loaded")));
            waiting.Clear();
            waiting.Enqueue(deletion);
            Load(LoadFrom.Nothing, null);
        }
    }

    /// <summary>A database's own messages may name hosts and users, and go to the log alone.</summary>
    private static string Brief(Exception cause) =>
        cause is InvalidDataException or System.Runtime.Serialization.SerializationException ? cause.Message : "the store failed";

    /// <summary>
    /// Answers everybody and makes way for a new actor, which starts from the store. The parent hears of it first, so that a
    /// request which follows the answer goes to the new one.
    /// </summary>
    private void Retire(Reply last)
    {
        retired = true;
        Context.Parent.Tell(fleet.Passivation);
        Finish(last);
        TurnAway(loaded || last.Problem is null ? Reloading : last.Problem);
        Become(() =>
        {
            Receive<Request>(_ => Sender.Tell(Reloading.ToReply()));
            Receive<Drain>(_ => Context.Stop(Self));
            ReceiveAny(_ => { });
        });
    }

    private void Hold(DurableRobot? next)
    {
        if (robot is null != next is null)
            fleet.Metrics.RobotsInMemory(next is null ? -1 : 1);
        robot = next;
    }

    private void OnTick()
    {
        subscribers.ReleaseOld();
        // A robot that is not there may be imported at any time, however often it is asked for.
        var patience = robot is null ? TimeSpan.Zero : fleet.Settings.PassivateAfter;
        if (IsIdle && subscribers.Count == 0 && !draining && Stopwatch.GetElapsedTime(lastRequest) >= patience)
            Context.Parent.Tell(fleet.Passivation);
    }

    private sealed record Tick;
}
