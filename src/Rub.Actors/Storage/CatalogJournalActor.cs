using Akka.Actor;
using Akka.Persistence;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;

namespace Rub.Actors.Storage;

/// <summary>
/// Sends its parent the <see cref="Catalog"/> after recovery, and after each <see cref="CatalogChanged"/> is durable.
/// </summary>
internal sealed class CatalogJournalActor : ChildJournalActor
{
    private Catalog catalog = Catalog.Empty;

    public CatalogJournalActor()
    {
        Recover<CatalogChanged>(Apply);
        Recover<RecoveryCompleted>(_ => Context.Parent.Tell(catalog));
        Command<CatalogChanged>(change => Persist(change, _ =>
        {
            Apply(change);
            Context.Parent.Tell(catalog);
        }));
    }

    public override string PersistenceId => Request.CatalogId;

    public override Recovery Recovery { get; } = new(SnapshotSelectionCriteria.None);

    public static Props Props() => Akka.Actor.Props.Create(() => new CatalogJournalActor());

    private void Apply(CatalogChanged change) => catalog = catalog.After(change);
}
