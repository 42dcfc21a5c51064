using System.Text.Json;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Persistence.Sql;
using Akka.Persistence.Sql.Config;
using LinqToDB;
using Microsoft.Data.Sqlite;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Sqlite;

/// <summary>
/// A folder that holds the journal and the snapshots, checked and held by this process until it is disposed.
/// </summary>
internal sealed class SqliteStore : Store, IDisposable
{
    // Two files, because SQLite has one writer a file, and a large snapshot must not keep a step waiting.
    public const string JournalFile = "journal.db", SnapshotFile = "snapshots.db";

    private const int Corrupt = 11, NotADatabase = 26;

    // A deletion waits this long for the journal's gaps to be closed, which then goes on in the background.
    private static readonly TimeSpan DefragmentWait = TimeSpan.FromSeconds(5);

    private readonly string folder;
    private readonly FileStream lockFile;
    private readonly CancellationTokenSource closing = new();
    private readonly Lock gate = new();

    // They stay open, so that the write-ahead logs are not removed and made anew whenever robots rest.
    private readonly List<SqliteConnection> connections = [];
    private DiskSpaceMonitor? diskSpace;
    private Task defragmenting = Task.CompletedTask;

    private SqliteStore(string folder)
    {
        this.folder = folder;
        lockFile = TakeLock(folder);
    }

    public override Outage? Outage => diskSpace!.IsFull ? Outage.DiskFull : null;

    public override Config Config => ConfigurationFactory.ParseString($$"""
        akka.persistence {
          journal.plugin = "akka.persistence.journal.sql"
          journal.sql { {{Plugin(connections[0])}}
            parallelism = 1
          }
          snapshot-store.plugin = "akka.persistence.snapshot-store.sql"
          snapshot-store.sql { {{Plugin(connections[1])}} }
        }
        """).WithFallback(SqlPersistence.DefaultConfiguration);

    public override Setup Setup
    {
        get
        {
            var setup = new MultiDataOptionsSetup();
            setup.AddDataOptions("akka.persistence.journal.sql", WithSecureDelete(connections[0]));
            setup.AddDataOptions("akka.persistence.snapshot-store.sql", WithSecureDelete(connections[1]));
            return setup;
        }
    }

    /// <exception cref="IOException">The store cannot be used; the message says why.</exception>
    public static SqliteStore Open(string folder, Action<string> warn)
    {
        folder = Path.GetFullPath(folder);
        var store = new SqliteStore(folder);
        try
        {
            // Opening needs a little room, which a full disk has only there.
            File.Delete(Path.Combine(folder, DiskSpaceMonitor.ReserveFile));
            store.connections.Add(SqliteFile.OpenToWrite(Path.Combine(folder, JournalFile), warn));
            store.connections.Add(ConnectOrReplace(Path.Combine(folder, SnapshotFile), warn));
            store.diskSpace = new(folder, tidy: () => SqliteCompactor.TruncateLog(store.connections[1]));
            return store;
        }
        catch (Exception error)
        {
            store.Dispose();
            if (error is SqliteException)
                throw new IOException(
                    $"{folder}: the store cannot be opened ({error.Message}); check its permissions, "
                        + "or restore a backup",
                    error);
            throw;
        }
    }

    public override void ReportFailure(Exception cause) => diskSpace!.Check(suspicious: true);

    public override IDisposable? BorrowReserve() => diskSpace!.LendReserve();

    public override IEnumerable<IStored> ReadEvents(string entity, long first, long last) =>
        ReadEvents(OpenJournalToRead, "journal", entity, first, last);

    public override async Task ReclaimAsync(string entity, long lastEvent)
    {
        var compactor = new SqliteCompactor(
            Path.Join(folder, JournalFile), Path.Join(folder, SnapshotFile), closing.Token);
        var range = await compactor.RemoveEventsAsync(entity, lastEvent);
        // Snapshots that stay are harmless, and the plugin tries them again.
        await compactor.RemoveSnapshotsAsync(entity).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Task task;
        lock (gate)
        {
            task = DefragmentAsync(defragmenting);
            defragmenting = task;
        }
        await task.WaitAsync(DefragmentWait).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        async Task DefragmentAsync(Task earlier)
        {
            await earlier.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
            using var loan = BorrowReserve();
            await compactor.DefragmentAsync(range, urgent: loan is not null);
        }
    }

    public override string ToString() => $"SQLite in {folder}";

    public void Dispose()
    {
        closing.Cancel();
        Task.WaitAny(defragmenting);
        diskSpace?.Dispose();
        connections.ForEach(SqliteFile.Close);
        lockFile.Dispose();
    }

    private SqliteConnection OpenJournalToRead() =>
        SqliteFile.Unpooled(Path.Join(folder, JournalFile), SqliteOpenMode.ReadOnly);

    // At this isolation level Microsoft.Data.Sqlite takes no write lock for a read,
    // which still sees only what is committed.
    private static string Plugin(SqliteConnection connection) => $"""
        provider-name = "SQLite.MS"
        connection-string = {JsonSerializer.Serialize(connection.ConnectionString)}
        read-isolation-level = read-uncommitted

        """;

    private static DataOptions WithSecureDelete(SqliteConnection connection) => new DataOptions()
        .UseConnectionString(ProviderName.SQLiteMS, connection.ConnectionString)
        .UseAfterConnectionOpened(opened => opened.Run(SqliteCompactor.SecureDelete));

    private static FileStream TakeLock(string folder)
    {
        if (File.Exists(folder))
            throw new IOException($"{folder}: this is a file; the store is a folder");
        Directory.CreateDirectory(folder);
        var path = Path.Combine(folder, "lock");
        try
        {
            return new(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException error) when (File.Exists(path) && error.HResult is 11 or 35 or unchecked((int)0x80070020))
        {
            // Those are "would block" on Linux and macOS, and a sharing violation on Windows.
            throw new IOException(
                $"{folder}: another process holds this store; stop it, or choose another folder with --data", error);
        }
    }

    private static SqliteConnection ConnectOrReplace(string path, Action<string> warn)
    {
        try
        {
            return SqliteFile.OpenToWrite(path, warn);
        }
        catch (SqliteException error) when (error.SqliteErrorCode is Corrupt or NotADatabase)
        {
            warn($"{path} is damaged and has been moved to {path}.damaged; robots will be loaded from the journal");
            File.Move(path, path + ".damaged", overwrite: true);
            File.Delete(path + "-wal");
            File.Delete(path + "-shm");
            return SqliteFile.OpenToWrite(path, warn);
        }
    }
}
