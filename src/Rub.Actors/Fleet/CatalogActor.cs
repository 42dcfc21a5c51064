using Akka.Actor;
using Akka.Event;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// The ids of robots and sites, for listing them and for the limits on their numbers. Each registers before it is
/// created and leaves after it is deleted, so none is ever missing here.
/// </summary>
internal sealed class CatalogActor : ReceiveActor
{
    private readonly FleetContext fleet;
    private readonly Queue<PendingRequest> waiting = [];
    private IActorRef? journal;

    // Null while the journal is being read or written.
    private Catalog? catalog;
    private PendingRequest? changing;
    private bool draining;
    private (int Term, int Imports) readAt;

    public CatalogActor(FleetContext fleet)
    {
        this.fleet = fleet;
        Receive<Request>(request =>
        {
            waiting.Enqueue(new(request, Sender));
            journal ??= Read();
            Proceed();
        });
        Receive<Catalog>(written =>
        {
            changing?.Answer(new Reply { Done = new() });
            catalog = written;
            changing = null;
            Proceed();
        });
        Receive<StoreFailed>(failure =>
        {
            fleet.Store.ReportFailure(failure.Cause);
            Context.GetLogger().Error("The store failed for the catalog. {Cause}", failure.Cause.Message);
        });
        Receive<Terminated>(_ =>
        {
            fleet.Metrics.StoreFailed();
            RefuseAll();
            journal = null;
            catalog = null;
            Proceed();
        });
        Receive<Drain>(_ =>
        {
            draining = true;
            Proceed();
        });
    }

    protected override SupervisorStrategy SupervisorStrategy() => Akka.Actor.SupervisorStrategy.StoppingStrategy;

    protected override void PostStop() => RefuseAll();

    private void RefuseAll()
    {
        var problem = Problem.Unavailable(RefusalCode.StoreFailed, "the store cannot be reached");
        changing?.Answer(problem);
        changing = null;
        while (waiting.TryDequeue(out var call))
            call.Answer(problem);
    }

    private IActorRef Read()
    {
        catalog = null;
        readAt = (fleet.Store.Term, fleet.Store.Imports);
        return Context.Watch(Context.ActorOf(CatalogJournalActor.Props()));
    }

    private void Proceed()
    {
        if (catalog is not null && readAt != (fleet.Store.Term, fleet.Store.Imports))
        {
            Context.Stop(Context.Unwatch(journal));
            journal = Read();
        }
        while (catalog is not null && waiting.TryDequeue(out var call))
            Serve(call, catalog);
        if (draining && changing is null && waiting.Count == 0)
            Context.Stop(Self);
    }

    private void Serve(PendingRequest call, Catalog known)
    {
        var request = call.Request;
        var change = new CatalogChanged
        {
            Robot = request.Robot,
            Site = request.Site,
            Present = request.Register is not null,
        };
        if (request.List is { } robots)
            call.Answer(new Reply { List = CatalogPages.OfRobots(known, request.Site, robots) });
        else if (request.ListSites is { } sites)
            call.Answer(new Reply { Sites = CatalogPages.OfSites(known, sites) });
        else if (known.Reflects(change))
            call.Answer(new Reply { Done = new() });
        else if (LimitPassedBy(known.After(change), known) is { } refusal)
            call.Answer(refusal);
        else
        {
            catalog = null;
            changing = call;
            journal.Tell(change);
        }
    }

    private Problem? LimitPassedBy(Catalog next, Catalog known)
    {
        var limits = fleet.Settings;
        if (next.Robots.Count > int.Max(known.Robots.Count, limits.MaxRobots))
            return Full(RefusalCode.TooManyRobots, limits.MaxRobots, "robots");
        if (next.Sites.Count > int.Max(known.Sites.Count, limits.MaxSites))
            return Full(RefusalCode.TooManySites, limits.MaxSites, "sites");
        return null;

        static Problem Full(RefusalCode code, int limit, string kind) =>
            Problem.Of(code, $"the service holds its limit of {limit} {kind}; delete one or raise max-{kind}");
    }
}
