using Akka.Actor;
using Akka.Persistence;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;

namespace Rub.Actors.Storage;

/// <summary>Sent to the parent after recovery, and after each <see cref="CatalogChanged"/> is durable.</summary>
internal sealed record CatalogContents(ImmutableSortedSet<string> Robots);

internal sealed class CatalogJournalActor : ChildJournalActor
{
    private ImmutableSortedSet<string> robots = ImmutableSortedSet.Create<string>(StringComparer.Ordinal);

    public CatalogJournalActor()
    {
        Recover<CatalogChanged>(Apply);
        Recover<RecoveryCompleted>(_ => Context.Parent.Tell(new CatalogContents(robots)));
        Command<CatalogChanged>(change => Persist(change, _ =>
        {
            Apply(change);
            Context.Parent.Tell(new CatalogContents(robots));
        }));
    }

    public override string PersistenceId => Request.CatalogId;

    public override Recovery Recovery { get; } = new(SnapshotSelectionCriteria.None);

    public static Props Props() => Akka.Actor.Props.Create(() => new CatalogJournalActor());

    private void Apply(CatalogChanged change) =>
        robots = change.Present ? robots.Add(change.Robot) : robots.Remove(change.Robot);
}
