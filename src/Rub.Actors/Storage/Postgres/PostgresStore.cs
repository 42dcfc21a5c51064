using System.Text.Json;
using Akka.Configuration;
using Akka.Persistence.Sql;
using Npgsql;

namespace Rub.Actors.Storage.Postgres;

/// <summary>A database that holds the journal and the snapshots, checked and held until this is disposed.</summary>
internal sealed class PostgresStore : IAsyncDisposable
{
    // The lock of a process that has just been killed takes a moment to go.
    private const int Attempts = 10;

    private static readonly TimeSpan BetweenAttempts = TimeSpan.FromMilliseconds(200);

    private PostgresStore(PostgresDatabase database, PostgresLease lease) => (Database, Lease) = (database, lease);

    public PostgresDatabase Database { get; }

    public PostgresLease Lease { get; }

    /// <summary>The persistence plugins' settings.</summary>
    public Config Config => ConfigurationFactory.ParseString($$"""
        akka.persistence {
          journal.plugin = "akka.persistence.journal.sql"
          journal.sql { {{Plugin}} }
          snapshot-store.plugin = "akka.persistence.snapshot-store.sql"
          snapshot-store.sql { {{Plugin}} }
        }
        """).WithFallback(SqlPersistence.DefaultConfiguration);

    private string Plugin => $"""
        provider-name = "PostgreSQL.15"
        connection-string = {JsonSerializer.Serialize(Database.Pooled)}
        auto-initialize = false
        default.schema-name = rub
        read-isolation-level = read-committed
        write-isolation-level = read-committed

        """;

    /// <param name="shared">Whether this process is a node of a cluster.</param>
    /// <exception cref="IOException">The store cannot be used; the message says why.</exception>
    public static async Task<PostgresStore> OpenAsync(PostgresDatabase database, bool shared, Action<string> warn)
    {
        await using (var connection = database.Open(create: true))
        {
            await using var command = new NpgsqlCommand("SHOW synchronous_commit", connection);
            if (await command.ExecuteScalarAsync() is "off")
                warn($"{database}: synchronous_commit is off, so a crash of the server can lose steps that were acknowledged");
        }
        var lease = new PostgresLease(database, Postgres.Lease.Store, shared, "rub");
        for (var attempt = 1; !await lease.TryTakeAsync(); attempt++)
        {
            if (attempt == Attempts)
                throw new IOException($"{database}: another process holds this store; stop it, or give every process --cluster");
            await Task.Delay(BetweenAttempts);
        }
        // The pool's connections went with the server.
        lease.Lost += _ => NpgsqlConnection.ClearAllPools();
        lease.Keep();
        return new(database, lease);
    }

    public ValueTask DisposeAsync() => Lease.DisposeAsync();
}
