using Microsoft.Data.Sqlite;

namespace Rub.Actors.Storage.Sqlite;

/// <summary>
/// Removes a deleted robot's rows and shortens the files. It works in small transactions, so that it needs little room
/// on the disk, and other robots' steps get their turn.
/// </summary>
internal sealed class SqliteCompactor(string journalPath, string snapshotPath, CancellationToken cancellation)
{
    /// <summary>
    /// Has a connection overwrite what it removes from a page, or moves to another,
    /// so that no copy outlasts a deletion.
    /// </summary>
    public const string SecureDelete = "PRAGMA secure_delete = FAST";

    private const int DiskFullCode = 13, MaxBatch = 1024;

    // Robots' rows share pages, and a page that is partly emptied is never written again.
    // Past this share of gaps, rows are moved.
    private const double MaxGaps = 0.25;

    private const string Events = "FROM journal WHERE persistence_id = @p0 AND sequence_number <= @p1";

    // Nothing reads `ordering`, so a row may be given a new one, which puts it on a full page at the table's end.
    private const string MoveToTheEnd = """
        UPDATE journal SET ordering = moved.new FROM (
          SELECT ordering AS old, (SELECT max(ordering) FROM journal) + row_number() OVER (ORDER BY ordering) AS new
          FROM (SELECT ordering FROM journal WHERE ordering BETWEEN @p0 AND @p1 ORDER BY ordering LIMIT @p2)) AS moved
        WHERE journal.ordering = moved.old
        """;

    private static readonly TimeSpan BatchPause = TimeSpan.FromMilliseconds(10);

    /// <summary>
    /// Empties a file's write-ahead log, unless somebody is using it or there is no room for what it holds.
    /// </summary>
    public static void TruncateLog(SqliteConnection connection)
    {
        try
        {
            // An attempt that failed would keep the room that it had taken.
            var size = (long)connection.Run("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")!;
            var growth = size - new FileInfo(connection.DataSource).Length;
            if (growth <= new DriveInfo(connection.DataSource).AvailableFreeSpace)
                connection.Run("PRAGMA wal_checkpoint(TRUNCATE)");
        }
        catch (Exception error) when (error is SqliteException or IOException)
        {
            // The log keeps its content, and SQLite tries again by itself.
        }
    }

    public async Task RemoveSnapshotsAsync(string entity)
    {
        await using var snapshots = Open(snapshotPath);
        await InBatchesAsync(
            snapshots, _ => Changes(snapshots, "DELETE FROM snapshot WHERE persistence_id = @p0", entity));
        await VacuumAsync(snapshots);
    }

    /// <returns>The range of the table where the events were.</returns>
    public async Task<(long First, long Last)> RemoveEventsAsync(string entity, long lastEvent)
    {
        await using var journal = Open(journalPath);
        var range = journal
            .Rows($"SELECT coalesce(min(ordering), 0), coalesce(max(ordering), 0) {Events}", entity, lastEvent)
            .Select(row => (row.GetInt64(0), row.GetInt64(1)))
            .Single();
        const string Remove =
            $"DELETE FROM journal WHERE ordering IN (SELECT ordering {Events} ORDER BY sequence_number LIMIT @p2)";
        await InBatchesAsync(journal, rows => Changes(journal, Remove, entity, lastEvent, rows));
        await VacuumAsync(journal);
        return range;
    }

    /// <param name="urgent">Close the gaps however few they are.</param>
    public async Task DefragmentAsync((long First, long Last) range, bool urgent)
    {
        var (first, last) = range;
        await using var journal = Open(journalPath);
        var rows = (long)journal.Run("SELECT count(*) FROM journal WHERE ordering BETWEEN @p0 AND @p1", first, last)!;
        var hasFewGaps = rows > (1 - MaxGaps) * (last - first + 1);
        if (rows == 0 || (hasFewGaps && !urgent))
            return;
        await InBatchesAsync(journal, count => Changes(journal, MoveToTheEnd, first, last, count));
        await VacuumAsync(journal);
    }

    private static SqliteConnection Open(string path)
    {
        var connection = SqliteFile.Unpooled(path);
        connection.Run(SecureDelete);
        connection.Run("PRAGMA wal_autocheckpoint = 0");
        return connection;
    }

    private static long Changes(SqliteConnection connection, string statement, params object[] values)
    {
        connection.Run(statement, values);
        return (long)connection.Run("SELECT changes()")!;
    }

    private Task VacuumAsync(SqliteConnection connection)
    {
        return InBatchesAsync(connection, pages =>
        {
            var before = FreePages();
            connection.Run($"PRAGMA incremental_vacuum({pages})");
            return before - FreePages();
        });

        long FreePages() => (long)connection.Run("PRAGMA freelist_count")!;
    }

    /// <param name="batch">Does up to so many, and says how many it did.</param>
    private async Task InBatchesAsync(SqliteConnection connection, Func<int, long> batch)
    {
        // A batch that is too large fills the disk with its log, which can be emptied only if it holds nothing else.
        TruncateLog(connection);
        var size = MaxBatch;
        while (true)
        {
            try
            {
                if (batch(size) < size)
                    return;
            }
            catch (SqliteException error) when (error.SqliteErrorCode == DiskFullCode && size > 1)
            {
                size /= 2;
            }
            finally
            {
                TruncateLog(connection);
            }
            await Task.Delay(BatchPause, cancellation);
        }
    }
}
