using System.Diagnostics;
using Akka.Actor;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>Tells an entity to finish what it has accepted, and then to stop.</summary>
internal sealed record Drain;

/// <summary>What every entity is given, whichever kind of region holds it.</summary>
/// <param name="Passivation">
/// What an idle entity sends to its parent, to be sent <see cref="Drain"/> and no more requests.
/// </param>
internal sealed record FleetContext(
    FleetGateway Gateway,
    FleetSettings Settings,
    FleetMetrics Metrics,
    Store Store,
    SiteReplicas Replicas,
    object Passivation)
{
    public Props EntityProps(string entityId)
    {
        if (entityId == Request.CatalogId)
            return Props.Create(() => new CatalogActor(this));
        if (entityId.StartsWith(Request.SitePrefix, StringComparison.Ordinal))
            return Props.Create(() => new SiteActor(entityId.Substring(Request.SitePrefix.Length), this));
        return Props.Create(() => new RobotEndpointActor(entityId.Substring(Request.RobotPrefix.Length), this));
    }

    public JournalSetup JournalOf(string robot, LoadFrom source)
    {
        // A robot that only warms the service up is neither listed nor measured.
        if (Request.IsWarmUp(robot))
            return new(robot, source, Store, Settings.SnapshotSteps, _ => Task.FromResult<Problem?>(null), _ => { });
        return new(robot, source, Store, Settings.SnapshotSteps, UpdateCatalog, Metrics.JournalWritten)
        {
            HistorySteps = Settings.HistorySteps,
        };

        Task<Problem?> UpdateCatalog(StoredRobot? present) =>
            UpdateCatalogAsync(robot, present?.Spec.Site?.Site ?? "", present is not null);
    }

    /// <param name="robot">Empty for the entry of the site itself.</param>
    /// <returns>The reason, if it was refused.</returns>
    public async Task<Problem?> UpdateCatalogAsync(string robot, string site, bool present)
    {
        Request request = present
            ? new() { Robot = robot, Site = site, Register = new() }
            : new() { Robot = robot, Site = site, Unregister = new() };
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
