using Akka.Actor;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Storage;
using Rub.Actors.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Takes each request to its entity in this process, starting it if need be. It keeps to the protocol of a shard.
/// </summary>
internal sealed class LocalRegion : ReceiveActor
{
    private readonly FleetContext fleet;
    private readonly Dictionary<string, IActorRef> entities = [];
    private readonly Dictionary<IActorRef, List<PendingRequest>> stopping = [];

    public LocalRegion(
        FleetGateway gateway, FleetSettings settings, FleetMetrics metrics, Store store, ISiteConnection sites)
    {
        fleet = new(gateway, settings, metrics, store, new(sites, metrics.Sites, Context.System), new Passivate());
        Receive<Request>(request => Deliver(new(request, Sender)));
        Receive<Passivate>(_ =>
        {
            if (stopping.TryAdd(Sender, []))
                Sender.Tell(new Drain());
        });
        Receive<Stopped>(stopped =>
        {
            entities.Remove(stopped.EntityId, out var entity);
            if (stopping.Remove(entity!, out var held))
                held.ForEach(Deliver);
        });
    }

    public static Props Props(
        FleetGateway gateway, FleetSettings settings, FleetMetrics metrics, Store store, ISiteConnection sites) =>
        Akka.Actor.Props.Create(() => new LocalRegion(gateway, settings, metrics, store, sites));

    protected override SupervisorStrategy SupervisorStrategy() => RubConfig.RestartChildren(Context.System);

    private void Deliver(PendingRequest call)
    {
        var id = call.Request.EntityId;
        if (!entities.TryGetValue(id, out var entity))
        {
            entity = Context.ActorOf(fleet.EntityProps(id), Uri.EscapeDataString(id));
            Context.WatchWith(entity, new Stopped(id));
            entities[id] = entity;
        }
        if (stopping.TryGetValue(entity, out var held))
            held.Add(call);
        else
            entity.Tell(call.Request, call.ReplyTo);
    }

    private sealed record Passivate;

    private sealed record Stopped(string EntityId);
}
