using System.Text.Json;
using Akka.Configuration;
using Akka.Persistence.Sql;
using Microsoft.Data.Sqlite;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Sqlite;

/// <summary>A folder that holds the journal and the snapshots, checked and held by this process until it is disposed.</summary>
internal sealed class SqliteStore : IDisposable
{
    // Two files, because SQLite has one writer a file, and a large snapshot must not keep a step waiting.
    public const string JournalFile = "journal.db", SnapshotFile = "snapshots.db";

    private const int ApplicationId = 0x52756221, Corrupt = 11, NotADatabase = 26;

    private readonly FileStream held;
    private readonly List<SqliteConnection> connections = [];

    private SqliteStore(FileStream held) => this.held = held;

    /// <summary>The persistence plugins' settings.</summary>
    public Config Config => ConfigurationFactory.ParseString($$"""
        akka.persistence {
          journal.plugin = "akka.persistence.journal.sql"
          journal.sql { {{Plugin(connections[0])}}
            parallelism = 1
          }
          snapshot-store.plugin = "akka.persistence.snapshot-store.sql"
          snapshot-store.sql { {{Plugin(connections[1])}} }
        }
        """).WithFallback(SqlPersistence.DefaultConfiguration);

    /// <exception cref="IOException">The store cannot be used; the message says why.</exception>
    public static SqliteStore Open(string folder, Action<string> warn)
    {
        folder = Path.GetFullPath(folder);
        var store = new SqliteStore(Hold(folder));
        try
        {
            store.connections.Add(Connect(Path.Combine(folder, JournalFile)));
            store.connections.Add(ConnectOrReplace(Path.Combine(folder, SnapshotFile), warn));
            return store;
        }
        catch (Exception error)
        {
            store.Dispose();
            if (error is SqliteException)
                throw new IOException(
                    $"{folder}: the store cannot be opened ({error.Message}); check its permissions, or restore a backup", error);
            throw;
        }
    }

    public void Dispose()
    {
        connections.ForEach(Close);
        held.Dispose();
    }

    // At this isolation level Microsoft.Data.Sqlite takes no write lock for a read, which still sees only what is committed.
    private static string Plugin(SqliteConnection connection) => $"""
        provider-name = "SQLite.MS"
        connection-string = {JsonSerializer.Serialize(connection.ConnectionString)}
        read-isolation-level = read-uncommitted

        """;

    private static FileStream Hold(string folder)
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
            return Connect(path);
        }
        catch (SqliteException error) when (error.SqliteErrorCode is Corrupt or NotADatabase)
        {
            warn($"{path} is damaged and has been moved to {path}.damaged; robots will be loaded from the journal");
            File.Move(path, path + ".damaged", overwrite: true);
            File.Delete(path + "-wal");
            File.Delete(path + "-shm");
            return Connect(path);
        }
    }

    /// <summary>
    /// The connection stays open, so that the write-ahead log is not removed and made anew whenever robots rest.
    /// </summary>
    private static SqliteConnection Connect(string path)
    {
        var connection = new SqliteConnection(new SqliteConnectionStringBuilder { DataSource = path }.ToString());
        try
        {
            connection.Open();
            var (owner, format) = ((long)Run("PRAGMA application_id")!, (long)Run("PRAGMA user_version")!);
            var isNew = (long)Run("SELECT count(*) FROM sqlite_schema")! == 0 && owner == 0;
            if (!isNew && owner != ApplicationId)
                throw new IOException($"{path}: this database is not Rub's; choose another folder with --data");
            if (format > StoreSerializer.Format)
                throw new IOException(
                    $"{path}: the store has format {format}, from a newer version of Rub; "
                    + $"this one reads up to {StoreSerializer.Format}. Upgrade Rub");
            Run("PRAGMA journal_mode = WAL");
            if (format < StoreSerializer.Format)
                Run($"BEGIN; PRAGMA application_id = {ApplicationId}; PRAGMA user_version = {StoreSerializer.Format}; COMMIT");
            return connection;
        }
        catch
        {
            Close(connection);
            throw;
        }

        object? Run(string statement)
        {
            using var command = new SqliteCommand(statement, connection);
            return command.ExecuteScalar();
        }
    }

    private static void Close(SqliteConnection connection)
    {
        connection.Close();
        SqliteConnection.ClearPool(connection);
        connection.Dispose();
    }
}
