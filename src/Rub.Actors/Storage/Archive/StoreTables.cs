using System.Data.Common;
using Microsoft.Data.Sqlite;
using Rub.Actors.Storage.Postgres;
using Rub.Actors.Storage.Sqlite;
using Rub.Perception;

namespace Rub.Actors.Storage.Archive;

/// <summary>
/// A store's two tables, reached without actors. Their columns are the same in SQLite and in PostgreSQL.
/// </summary>
internal sealed class StoreTables : IDisposable
{
    // As Akka.Persistence.Sql makes them when a service first starts; it adds its other indexes then.
    private const string SqliteJournal = """
        CREATE TABLE IF NOT EXISTS journal (
          ordering INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, created INTEGER NOT NULL, deleted Bit NOT NULL,
          persistence_id NVarChar(255) NOT NULL, sequence_number INTEGER NOT NULL, message VarBinary NOT NULL,
          tags NVarChar(100), manifest NVarChar(500), identifier INTEGER, writer_uuid NVarChar(128));
        CREATE UNIQUE INDEX IF NOT EXISTS journal_uq ON journal (persistence_id, sequence_number)
        """;

    private const string SqliteSnapshots = """
        CREATE TABLE IF NOT EXISTS snapshot (
          persistence_id NVarChar(255) NOT NULL, sequence_number INTEGER NOT NULL, created INTEGER NOT NULL,
          snapshot VarBinary, manifest NVarChar(500), serializer_id INTEGER,
          PRIMARY KEY (persistence_id, sequence_number))
        """;

    private SqliteStore? hold;

    private StoreTables(DbConnection journal, DbConnection snapshots)
    {
        Journal = journal;
        Snapshots = snapshots;
    }

    public DbConnection Journal { get; }

    public DbConnection Snapshots { get; }

    /// <summary>A statement that tells running services of new robots when its transaction commits.</summary>
    public string? NotifyStatement { get; private init; }

    /// <summary>Takes no lock, so the service may be running.</summary>
    public static StoreTables ReadSqlite(string folder)
    {
        var journal = Path.Join(folder, SqliteStore.JournalFile);
        var snapshots = Path.Join(folder, SqliteStore.SnapshotFile);
        if (!File.Exists(journal))
            throw new InputException(
                $"{folder}: there is no store in this folder; name it with --data, or give --postgres");
        if (File.Exists(snapshots))
            return new(SqliteFile.OpenToRead(journal), SqliteFile.OpenToRead(snapshots));
        // A backup may be the journal alone.
        var none = new SqliteConnection("Data Source=:memory:");
        none.Run(SqliteSnapshots);
        return new(SqliteFile.OpenToRead(journal), none);
    }

    /// <exception cref="IOException">The store cannot be used; the message says why.</exception>
    public static StoreTables WriteSqlite(string folder, Action<string> warn)
    {
        var hold = SqliteStore.Open(folder, warn);
        var tables = new StoreTables(To(SqliteStore.JournalFile), To(SqliteStore.SnapshotFile)) { hold = hold };
        tables.Journal.Run(SqliteJournal);
        tables.Snapshots.Run(SqliteSnapshots);
        return tables;

        SqliteConnection To(string file) => SqliteFile.Unpooled(Path.Join(folder, file));
    }

    /// <exception cref="IOException">The store cannot be used; the message says why.</exception>
    public static StoreTables OpenPostgres(PostgresDatabase database, bool create) =>
        new(InSchema(database, create), InSchema(database, create))
        {
            NotifyStatement = $"NOTIFY {PostgresLease.ImportChannel}",
        };

    public void Dispose()
    {
        Journal.Dispose();
        Snapshots.Dispose();
        hold?.Dispose();
    }

    private static Npgsql.NpgsqlConnection InSchema(PostgresDatabase database, bool create)
    {
        var connection = database.Open(create);
        connection.Run("SET search_path = rub");
        return connection;
    }
}
