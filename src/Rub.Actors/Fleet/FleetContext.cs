using System.Diagnostics;
using Akka.Actor;
using Rub.Actors.Storage;
using Rub.Actors.Wire;

namespace Rub.Actors.Fleet;

/// <summary>Tells an entity to finish what it has accepted, and then to stop.</summary>
internal sealed record Drain;

/// <summary>What every entity is given, whichever kind of region holds it.</summary>
/// <param name="Passivation">
/// What an idle entity sends to its parent, to be sent <see cref="Drain"/> and no more requests.
/// </param>
internal sealed record FleetContext(
    FleetGateway Gateway, FleetSettings Settings, FleetMetrics Metrics, Store Store, object Passivation)
{
    public Props EntityProps(string entityId) => entityId == Request.CatalogId
        ? Props.Create(() => new CatalogActor(this))
        : Props.Create(() => new RobotEndpointActor(entityId.Substring(Request.RobotPrefix.Length), this));

    public JournalSetup JournalOf(string robot, LoadFrom source)
    {
        // A robot that only warms the service up is neither listed nor measured.
        if (Request.IsWarmUp(robot))
            return new(robot, source, Store, Settings.SnapshotSteps, _ => Task.FromResult<Problem?>(null), _ => { });
        return new(robot, source, Store, Settings.SnapshotSteps, UpdateCatalog, Metrics.JournalWritten)
        {
            HistorySteps = Settings.HistorySteps,
        };

        Task<Problem?> UpdateCatalog(bool present) => UpdateCatalogAsync(robot, present);
    }

    private async Task<Problem?> UpdateCatalogAsync(string robot, bool present)
    {
        Request request = present
            ? new() { Robot = robot, Register = new() }
            : new() { Robot = robot, Unregister = new() };
        return (await Gateway.SendAsync(request)).Problem;
    }
}

/// <summary>A request and who waits for its reply.</summary>
/// <param name="answered">Is told the reply.</param>
internal sealed class PendingRequest(Request request, IActorRef replyTo, Action<Reply>? answered = null)
{
    public Request Request => request;

    public IActorRef ReplyTo => replyTo;

    /// <summary>The <see cref="Stopwatch"/>'s time stamp.</summary>
    public long ArrivedAt { get; } = Stopwatch.GetTimestamp();

    public void Answer(Reply reply)
    {
        answered?.Invoke(reply);
        ReplyTo.Tell(reply);
    }

    public void Answer(Problem problem) => Answer(problem.ToReply());
}
