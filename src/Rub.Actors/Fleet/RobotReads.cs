using System.Data.Common;
using System.Runtime.Serialization;
using Akka.Actor;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Answers one robot's reads from its last durable state, for its <see cref="RobotEndpointActor"/>.
/// No step waits for one.
/// </summary>
internal sealed class RobotReads(string id, FleetContext fleet, HistoryReader history, LagMonitor lag, SiteLink site)
{
    // Those that the reader has, in its order.
    private readonly Queue<PendingRequest> mapReads = [];
    private IActorRef? reader;

    public EventSubscribers Subscribers { get; } = new(history);

    public ExplorationProgress Progress { get; } = new();

    public void Answer(PendingRequest call, StoredRobot? robot, IActorContext endpoint)
    {
        if (robot is null)
            call.Answer(Problem.NoSuchRobot(id));
        else if (call.Request.Status is not null)
            call.Answer(new Reply { Status = StatusOf(robot) });
        else if (call.Request.Health is not null)
            call.Answer(new Reply { Health = HealthOf(robot) });
        else if (call.Request.Scan is not null)
            call.Answer(new Reply { Scan = ScanAnswer.Of(robot.State.Scans?.Map.Latest, robot.Step) });
        else if (call.Request.Progress is not null)
            call.Answer(new Reply { Progress = Progress.Answer() });
        else if (call.Request.Events is not null)
            Subscribe(call, robot);
        else if (call.Request.OpensDocument && mapReads.Count >= fleet.Settings.MaxQueuedRequests)
            call.Answer(
                Problem.Of(RefusalCode.QueueFull, $"{mapReads.Count} reads of this robot's map are waiting already"));
        else
        {
            mapReads.Enqueue(call);
            reader ??= endpoint.Watch(endpoint.ActorOf(MapReaderActor.Props(history, fleet.Gateway), "reader"));
            reader.Tell(new ReadMap(call, site.Enter(robot)));
        }
    }

    public void OnMapRead(IActorRef sender)
    {
        if (sender.Equals(reader))
            mapReads.TryDequeue(out _);
    }

    /// <summary>The reader ends with the endpoint, and drops what it has not begun.</summary>
    public void RefuseAll(Problem problem)
    {
        while (mapReads.TryDequeue(out var call))
            call.Answer(problem);
        Subscribers.Release();
    }

    /// <summary>
    /// A subscriber that is far behind is answered from the journal, whose faults must not stop the robot.
    /// </summary>
    private void Subscribe(PendingRequest call, StoredRobot robot)
    {
        try
        {
            Subscribers.Add(call, robot);
        }
        catch (Exception error) when (error is DbException or SerializationException)
        {
            call.Answer(Problem.Unavailable(RefusalCode.StoreFailed, "the robot's earlier steps could not be read"));
        }
    }

    private HealthReport HealthOf(StoredRobot robot)
    {
        var report = HealthReport.Of(robot.State);
        report.Health.Add(site.Health().Select(HealthAnswer.Of));
        return report;
    }

    private StatusAnswer StatusOf(StoredRobot robot)
    {
        var status = site.Enter(robot).Status();
        if (robot.Spec.Site is { } membership)
        {
            status.Site = membership.Site;
            status.Membership = site.Status();
            status.Health.Add(site.Health().Select(HealthAnswer.Of));
        }
        if (lag.Warning is { } warning)
            status.Behind = warning;
        if (StepLimit.StepsLeft(robot) is { } left)
            status.StepsLeft = left;
        return status;
    }
}
