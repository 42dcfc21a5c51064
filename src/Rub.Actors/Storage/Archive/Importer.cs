using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception;

namespace Rub.Actors.Storage.Archive;

/// <summary>Copies an archive's robots into a store: all of them, or none.</summary>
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

    /// <param name="newId">For the archive's only robot; null to keep the ids.</param>
    /// <exception cref="InputException">The archive cannot be used, or one of its robots is in the store.</exception>
    public List<ArchivedRobot> Import(Stream file, string path, string? newId)
    {
        using var events = store.Journal.BeginTransaction();
        using var snapshots = store.Snapshots.BeginTransaction();
        List<ArchivedRobot> robots;
        try
        {
            robots = Copy(ArchiveFile.Read(file, path), path, newId);
        }
        catch (InvalidDataException error)
        {
            throw new InputException($"{path}: {error.Message}; nothing was imported");
        }
        var number = LastOf(Request.CatalogId).Number;
        foreach (var change in robots.Select(robot => new CatalogChanged { Robot = robot.Id, Present = true }))
            Add(Request.CatalogId, ++number, StoreSerializer.ManifestOf(change), StoreSerializer.Encode(change));
        if (store.NotifyStatement is { } notify)
            store.Journal.Run(notify);
        // The journal is whole without its snapshots, but not the other way round.
        events.Commit();
        snapshots.Commit();
        return robots;
    }

    private List<ArchivedRobot> Copy(IEnumerable<ArchiveEntry> entries, string path, string? newId)
    {
        var checks = new List<HistoryCheck>();
        var entity = "";
        var number = 0L;
        foreach (var entry in entries)
        {
            cancellation.ThrowIfCancellationRequested();
            if (entry.HasRobot)
            {
                if (newId is not null && checks.Count > 0)
                    throw new InputException(
                        $"{path}: --as names one robot, but the archive holds several; export it alone");
                var id = newId ?? entry.Robot;
                entity = Request.RobotPrefix + id;
                number = PrepareFor(id);
                checks.Add(new(id));
            }
            else if (entry.Record is not { } record || checks.Count == 0)
                throw new InvalidDataException("an entry is out of place");
            else if (checks[^1].Validate(record))
                AddSnapshot(entity, number, record);
            else
                Add(entity, ++number, record.Manifest, record.Content.ToByteArray());
        }
        return checks.ConvertAll(check => check.Result);
    }

    /// <returns>The number that the robot's events follow: they go after what is left of a deleted namesake.</returns>
    private long PrepareFor(string id)
    {
        try
        {
            Field.Body["a robot's id"].RobotId(id);
        }
        catch (ProblemException refusal)
        {
            throw new InputException($"{refusal.Message}; give another with --as");
        }
        var (number, manifest) = LastOf(Request.RobotPrefix + id);
        if (number > 0 && manifest != StoreSerializer.ManifestOf(new RobotDeleted()))
            throw new InputException(
                $"robot '{id}' is in the store already, so nothing was imported; delete it, or use --as");
        store.Snapshots.Run("DELETE FROM snapshot WHERE persistence_id = @p0", Request.RobotPrefix + id);
        return number;
    }

    private (long Number, string Manifest) LastOf(string entity) =>
        store.Journal.Rows(Last, entity).Select(row => (row.GetInt64(0), row.GetString(1))).FirstOrDefault();

    private void AddSnapshot(string entity, long number, ArchivedRecord record)
    {
        var content = record.Content.ToByteArray();
        store.Snapshots.Run(
            InsertSnapshot, entity, number, record.Manifest, content, StoreSerializer.Id, DateTime.UtcNow.Ticks);
    }

    private void Add(string entity, long number, string manifest, byte[] content) =>
        store.Journal.Run(
            InsertEvent, entity, number, manifest, content, StoreSerializer.Id, DateTime.UtcNow.Ticks, writer);
}
