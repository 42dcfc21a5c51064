using Akka.Actor;
using Akka.Event;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// The robots' ids, for listing them and for the limit on their number. A robot registers before it is created and
/// leaves after it is deleted, so none is ever missing here.
/// </summary>
internal sealed class CatalogActor : ReceiveActor
{
    private readonly FleetContext fleet;
    private readonly Queue<PendingRequest> waiting = [];
    private IActorRef? journal;

    // Null while the journal is being read or written.
    private ImmutableSortedSet<string>? robots;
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
        Receive<CatalogContents>(catalog =>
        {
            changing?.Answer(new Reply { Done = new() });
            robots = catalog.Robots;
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
            robots = null;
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
        robots = null;
        readAt = (fleet.Store.Term, fleet.Store.Imports);
        return Context.Watch(Context.ActorOf(CatalogJournalActor.Props()));
    }

    private void Proceed()
    {
        if (robots is not null && readAt != (fleet.Store.Term, fleet.Store.Imports))
        {
            Context.Stop(Context.Unwatch(journal));
            journal = Read();
        }
        while (robots is not null && waiting.TryDequeue(out var call))
        {
            var id = call.Request.Robot;
            var wanted = call.Request.Register is not null;
            if (call.Request.List is { } query)
                call.Answer(new Reply { List = Page(robots, query) });
            else if (robots.Contains(id) == wanted)
                call.Answer(new Reply { Done = new() });
            else if (wanted && robots.Count >= fleet.Settings.MaxRobots)
                call.Answer(Problem.Of(
                    RefusalCode.TooManyRobots,
                    $"the service holds its limit of {fleet.Settings.MaxRobots} robots; "
                    + "delete one or raise max-robots"));
            else
            {
                robots = null;
                changing = call;
                journal.Tell(new CatalogChanged { Robot = id, Present = wanted });
            }
        }
        if (draining && changing is null && waiting.Count == 0)
            Context.Stop(Self);
    }

    private static ListAnswer Page(ImmutableSortedSet<string> robots, ListQuery query)
    {
        var found = robots.IndexOf(query.After);
        var first = found < 0 ? ~found : found + 1;
        var count = int.Min(query.Limit, robots.Count - first);
        var page = new ListAnswer
        {
            Total = robots.Count,
            Robots = { Enumerable.Range(first, count).Select(at => new RobotEntry { Id = robots[at] }) },
        };
        if (count > 0 && first + count < robots.Count)
            page.Next = page.Robots[^1].Id;
        return page;
    }
}
