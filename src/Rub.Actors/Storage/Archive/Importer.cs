using Google.Protobuf;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Actors.Storage.Archive;

/// <summary>Copies an archive's robots and sites into a store: all of them, or none.</summary>
internal sealed class Importer(StoreTables store, CancellationToken cancellation)
{
    private const string Last = """
        SELECT sequence_number, manifest FROM journal WHERE persistence_id = @p0
        ORDER BY sequence_number DESC LIMIT 1
        """;

    private const string InsertEvent = """
        INSERT INTO journal
          (persistence_id, sequence_number, manifest, message, identifier, created, deleted, tags, writer_uuid)
        VALUES (@p0, @p1, @p2, @p3, @p4, @p5, false, '', @p6)
        """;

    private const string InsertSnapshot = """
        INSERT INTO snapshot (persistence_id, sequence_number, manifest, snapshot, serializer_id, created)
        VALUES (@p0, @p1, @p2, @p3, @p4, @p5)
        """;

    private readonly string writer = Guid.NewGuid().ToString("N");
    private readonly List<(string Id, HistoryCheck Check)> owners = [];

    // Of each journal that has been written to: the number of its last event.
    private readonly Dictionary<string, long> numbers = [];

    /// <param name="newId">For the archive's only robot or site; null to keep the ids.</param>
    /// <exception cref="InputException">The archive cannot be used, or one of its ids is in the store.</exception>
    public ArchiveContents Import(Stream file, string path, string? newId)
    {
        using var events = store.Journal.BeginTransaction();
        using var snapshots = store.Snapshots.BeginTransaction();
        ArchiveContents contents;
        try
        {
            contents = ArchiveContents.Walk(
                ArchiveFile.Read(file, path), start => Begin(start, path, newId), Copy, cancellation);
        }
        catch (InvalidDataException error)
        {
            throw new InputException($"{path}: {error.Message}; nothing was imported");
        }
        foreach (var (id, check) in owners)
            Add(Request.CatalogId, Encode(check is RobotHistoryCheck robot
                ? new CatalogChanged { Robot = id, Site = robot.Site, Present = true }
                : new CatalogChanged { Site = id, Present = true }));
        if (store.NotifyStatement is { } notify)
            store.Journal.Run(notify);
        // The journal is whole without its snapshots, but not the other way round.
        events.Commit();
        snapshots.Commit();
        return contents;
    }

    private static ArchivedRecord Encode(IMessage stored) => new()
    {
        Manifest = StoreSerializer.ManifestOf(stored),
        Content = UnsafeByteOperations.UnsafeWrap(StoreSerializer.Encode(stored)),
    };

    private HistoryCheck Begin(ArchiveEntry start, string path, string? newId)
    {
        if (newId is not null && owners.Count > 0)
            throw new InputException(
                $"{path}: --as names one robot or site, but the archive holds several; export it alone");
        var id = newId ?? (start.HasSite ? start.Site : start.Robot);
        if (start.HasSite)
            RequireFree("site", id, Request.SitePrefix + id);
        else
            RequireFree("robot", id, Request.RobotPrefix + id);
        owners.Add((id, start.HasSite ? new SiteHistoryCheck(id) : new RobotHistoryCheck(id)));
        return owners[^1].Check;
    }

    private void Copy(HistoryCheck check, ArchivedRecord record)
    {
        var id = owners[^1].Id;
        var entity = (check is SiteHistoryCheck ? Request.SitePrefix : Request.RobotPrefix) + id;
        var stored = check.Validate(record);
        // Or else a copy of a robot would contribute under the name of the original.
        if (StoreSerializer.SettingsIn(stored)?.Site is { } membership && membership.Robot != id)
        {
            membership.Robot = id;
            record = Encode(stored);
        }
        if (stored is RobotSnapshot)
            AddSnapshot(entity, numbers[entity], record);
        else
            Add(stored is MapKept ? Request.MapPrefix + entity : entity, record);
    }

    private void RequireFree(string kind, string id, string entity)
    {
        try
        {
            Field.Body[$"a {kind}'s id"].RobotId(id);
        }
        catch (ProblemException refusal)
        {
            throw new InputException($"{refusal.Message}; give another with --as");
        }
        var (number, manifest) = LastOf(entity);
        if (number > 0 && manifest != StoreSerializer.ManifestOf(new RobotDeleted()))
            throw new InputException(
                $"{kind} '{id}' is in the store already, so nothing was imported; delete it, or use --as");
        store.Snapshots.Run("DELETE FROM snapshot WHERE persistence_id = @p0", entity);
    }

    private (long Number, string Manifest) LastOf(string entity) =>
        store.Journal.Rows(Last, entity).Select(row => (row.GetInt64(0), row.GetString(1))).FirstOrDefault();

    private void AddSnapshot(string entity, long number, ArchivedRecord record)
    {
        var content = record.Content.ToByteArray();
        store.Snapshots.Run(
            InsertSnapshot, entity, number, record.Manifest, content, StoreSerializer.Id, DateTime.UtcNow.Ticks);
    }

    /// <summary>The first goes after what is left of a deleted namesake.</summary>
    private void Add(string entity, ArchivedRecord record)
    {
        var number = 1 + (numbers.TryGetValue(entity, out var last) ? last : LastOf(entity).Number);
        numbers[entity] = number;
        var content = record.Content.ToByteArray();
        store.Journal.Run(
            InsertEvent, entity, number, record.Manifest, content, StoreSerializer.Id, DateTime.UtcNow.Ticks, writer);
    }
}
