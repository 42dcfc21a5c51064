using System.Data.Common;
using Google.Protobuf;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception;

namespace Rub.Actors.Storage.Archive;

/// <summary>
/// Copies robots from a store into an archive. One statement reads each, so it is whole even as it moves.
/// </summary>
internal sealed class Exporter(StoreTables store, Action<string> warn, CancellationToken cancellation)
{
    private const string Events = """
        SELECT sequence_number, manifest, message FROM journal
        WHERE persistence_id = @p0 AND NOT deleted AND sequence_number >
          (SELECT coalesce(max(sequence_number), 0) FROM journal WHERE persistence_id = @p0 AND manifest = @p1)
        ORDER BY sequence_number
        """;

    private const string NewestSnapshot = """
        SELECT sequence_number, manifest, snapshot FROM snapshot WHERE persistence_id = @p0
        ORDER BY sequence_number DESC LIMIT 1
        """;

    /// <param name="robots">Empty for all.</param>
    /// <exception cref="InputException">A robot that was named is not there.</exception>
    /// <exception cref="InvalidDataException">A journal is damaged.</exception>
    public List<ArchivedRobot> Export(IReadOnlyList<string> robots, Stream file)
    {
        var exported = new List<ArchivedRobot>();
        var chosen = robots.Count > 0 ? robots.Distinct() : AllRobots();
        ArchiveFile.Write(file, chosen.SelectMany(robot => Entries(robot, exported)));
        var missing = robots.Except(exported.Select(robot => robot.Id)).FirstOrDefault();
        if (missing is not null)
            throw new InputException($"there is no robot '{missing}' in the store; name none to export them all");
        return exported;
    }

    private static (long Number, ArchivedRecord Record) Numbered(DbDataReader row)
    {
        var number = row.GetInt64(0);
        var manifest = row.GetString(1);
        var content = ByteString.CopyFrom(row.GetFieldValue<byte[]>(2));
        return (number, new() { Manifest = manifest, Content = content });
    }

    private List<string> AllRobots() =>
    [
        .. store.Journal.Rows("SELECT DISTINCT persistence_id FROM journal")
            .Select(row => row.GetString(0))
            .Where(entity => entity.StartsWith(Request.RobotPrefix, StringComparison.Ordinal))
            .Select(entity => entity[Request.RobotPrefix.Length..])
            .Where(robot => !Request.IsWarmUp(robot))
            .Order(StringComparer.Ordinal),
    ];

    private IEnumerable<ArchiveEntry> Entries(string robot, List<ArchivedRobot> exported)
    {
        var snapshot = SnapshotOf(robot);
        var check = new HistoryCheck(robot);
        var hasEvents = false;
        var events = store.Journal.Rows(
            Events, Request.RobotPrefix + robot, StoreSerializer.ManifestOf(new RobotDeleted()));
        foreach (var (number, record) in events.Select(Numbered))
        {
            cancellation.ThrowIfCancellationRequested();
            if (!hasEvents)
                yield return new() { Robot = robot };
            hasEvents = true;
            check.Validate(record);
            yield return new() { Record = record };
            if (number == snapshot.Number && IsValid(snapshot.Record, check))
                yield return new() { Record = snapshot.Record };
        }
        if (hasEvents)
            exported.Add(check.Result);
    }

    private (long Number, ArchivedRecord Record) SnapshotOf(string robot)
    {
        try
        {
            return store.Snapshots.Rows(NewestSnapshot, Request.RobotPrefix + robot).Select(Numbered).FirstOrDefault();
        }
        catch (DbException error)
        {
            warn($"robot '{robot}': {error.Message} Its snapshot is left out; its journal is whole");
            return default;
        }
    }

    private bool IsValid(ArchivedRecord snapshot, HistoryCheck check)
    {
        try
        {
            return check.Validate(snapshot);
        }
        catch (InvalidDataException error)
        {
            warn($"{error.Message}. Its snapshot is left out; its journal is whole");
            return false;
        }
    }
}
