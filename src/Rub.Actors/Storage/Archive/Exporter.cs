using System.Data.Common;
using Google.Protobuf;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception;

namespace Rub.Actors.Storage.Archive;

/// <summary>
/// Copies robots and sites from a store into an archive. One statement reads each, so it is whole even as it moves.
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

    /// <summary>With no robot and no site named, it exports all.</summary>
    /// <exception cref="InputException">One that was named is not there.</exception>
    /// <exception cref="InvalidDataException">A journal is damaged.</exception>
    public ArchiveContents Export(IReadOnlyList<string> robots, IReadOnlyList<string> sites, Stream file)
    {
        var exported = new ArchiveContents();
        var takesAll = robots.Count + sites.Count == 0;
        var chosenRobots = takesAll ? IdsOf(Request.RobotPrefix).Where(id => !Request.IsWarmUp(id)) : robots.Distinct();
        var chosenSites = takesAll ? IdsOf(Request.SitePrefix) : sites.Distinct();
        // Sites are first, so that no site has steps of a robot that the archive lacks.
        var entries = chosenSites.SelectMany(site => EntriesOfSite(site, exported))
            .Concat(chosenRobots.SelectMany(robot => EntriesOfRobot(robot, exported)));
        ArchiveFile.Write(file, entries);
        RequireAll("robot", robots.Except(exported.Robots.Select(robot => robot.Id)));
        RequireAll("site", sites.Except(exported.Sites.Select(site => site.Id)));
        return exported;
    }

    private static void RequireAll(string kind, IEnumerable<string> missing)
    {
        if (missing.FirstOrDefault() is { } id)
            throw new InputException($"there is no {kind} '{id}' in the store; name none to export them all");
    }

    private static (long Number, ArchivedRecord Record) Numbered(DbDataReader row)
    {
        var number = row.GetInt64(0);
        var manifest = row.GetString(1);
        var content = ByteString.CopyFrom(row.GetFieldValue<byte[]>(2));
        return (number, new() { Manifest = manifest, Content = content });
    }

    private List<string> IdsOf(string prefix) =>
    [
        .. store.Journal.Rows("SELECT DISTINCT persistence_id FROM journal")
            .Select(row => row.GetString(0))
            .Where(entity => entity.StartsWith(prefix, StringComparison.Ordinal))
            .Select(entity => entity[prefix.Length..])
            .Order(StringComparer.Ordinal),
    ];

    private IEnumerable<(long Number, ArchivedRecord Record)> EventsOf(string entity)
    {
        foreach (var row in store.Journal.Rows(Events, entity, StoreSerializer.ManifestOf(new RobotDeleted())))
        {
            cancellation.ThrowIfCancellationRequested();
            yield return Numbered(row);
        }
    }

    private IEnumerable<ArchiveEntry> EntriesOfRobot(string robot, ArchiveContents exported)
    {
        var snapshot = SnapshotOf(robot);
        var check = new RobotHistoryCheck(robot);
        var hasEvents = false;
        foreach (var (number, record) in EventsOf(Request.RobotPrefix + robot))
        {
            if (!hasEvents)
                yield return new() { Robot = robot };
            hasEvents = true;
            check.Validate(record);
            yield return new() { Record = record };
            if (number == snapshot.Number && IsValid(snapshot.Record, check))
                yield return new() { Record = snapshot.Record };
        }
        if (hasEvents)
            check.AddTo(exported);
    }

    private IEnumerable<ArchiveEntry> EntriesOfSite(string site, ArchiveContents exported)
    {
        // A site's journal is bounded, so it fits in memory.
        List<ArchivedRecord> records = [.. EventsOf(Request.SitePrefix + site).Select(row => row.Record)];
        if (records.Count == 0)
            return [];
        var check = new SiteHistoryCheck(site);
        records.ForEach(record => check.Validate(record));
        // A crash may have left the map of a site that was never founded.
        var maps = EventsOf(Request.MapPrefix + Request.SitePrefix + site).Select(row => row.Record);
        if (check.AwaitedMap is not null && maps.LastOrDefault() is { } map)
        {
            check.Validate(map);
            records.Add(map);
        }
        check.AddTo(exported);
        return [new() { Site = site }, .. records.Select(record => new ArchiveEntry { Record = record })];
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
            return check.Validate(snapshot) is RobotSnapshot;
        }
        catch (InvalidDataException error)
        {
            warn($"{error.Message}. Its snapshot is left out; its journal is whole");
            return false;
        }
    }
}
