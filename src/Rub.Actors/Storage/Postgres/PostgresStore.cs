using System.Text.Json;
using Akka.Configuration;
using Akka.Persistence.Sql;
using Npgsql;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Postgres;

/// <summary>A database that holds the journal and the snapshots, checked and held until this is disposed.</summary>
internal sealed class PostgresStore : Store, IAsyncDisposable
{
    // The lock of a process that has just been killed takes a moment to go.
    private const int Attempts = 10;

    // The row is never committed. It is random, so that it needs room however it is compressed.
    private const string ProbeWrite = """
        BEGIN;
        INSERT INTO rub.journal (persistence_id, sequence_number, deleted, created, message)
        SELECT gen_random_uuid()::text, 1, true, 0, string_agg(uuid_send(gen_random_uuid()), '')
        FROM generate_series(1, 65536);
        ROLLBACK
        """;

    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan ProbeInterval = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource closing = new();
    private bool isFull;

    private PostgresStore(PostgresDatabase database, PostgresLease lease)
    {
        Database = database;
        Lease = lease;
    }

    public PostgresDatabase Database { get; }

    public PostgresLease Lease { get; }

    public override Outage? Outage => Lease.Outage ?? (Volatile.Read(ref isFull) ? Outage.DiskFull : null);

    public override int Term => Lease.Term;

    public override int Imports => Lease.Imports;

    public override Config Config => ConfigurationFactory.ParseString($$"""
        akka.persistence {
          journal.plugin = "akka.persistence.journal.sql"
          journal.sql { {{Plugin}}
            class = "{{typeof(PostgresJournal).FullName}}, Rub.Actors"
            # Writes are answered in order, so one that hangs on a lost connection holds up all later ones.
            circuit-breaker.call-timeout = 5s
          }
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
                warn(
                    $"{database}: synchronous_commit is off, so a crash of the server can lose steps that "
                    + "were acknowledged");
        }
        var lease = new PostgresLease(database, Postgres.Lease.Store, shared);
        for (var attempt = 1; !await lease.TryTakeAsync(); attempt++)
        {
            if (attempt == Attempts)
                throw new IOException(lease.Outage == Outage.HeldByAnother
                    ? $"{database}: {Outage.HeldByAnother.Cause}; stop it, or give every process --cluster"
                    : $"{database}: {lease.Outage?.Cause}; check the server. {lease.Outage?.Detail}");
            await Task.Delay(RetryDelay);
        }
        // The pool's connections went with the server.
        lease.Lost += NpgsqlConnection.ClearAllPools;
        lease.KeepAlive();
        return new(database, lease);
    }

    public override void ReportFailure(Exception cause)
    {
        if (cause is not PostgresException { SqlState: PostgresErrorCodes.DiskFull })
            return;
        var wasFull = Interlocked.Exchange(ref isFull, true);
        if (!wasFull)
            _ = WaitForSpaceAsync();
    }

    public override IEnumerable<IStored> ReadEvents(string entity, long first, long last) =>
        ReadEvents(() => new NpgsqlConnection(Database.Pooled), "rub.journal", entity, first, last);

    public override string ToString() => Database.ToString();

    public async ValueTask DisposeAsync()
    {
        await closing.CancelAsync();
        await Lease.DisposeAsync();
    }

    private async Task WaitForSpaceAsync()
    {
        while (true)
            try
            {
                await Task.Delay(ProbeInterval, closing.Token);
                await using var connection = Database.Session();
                await using var write = new NpgsqlCommand(ProbeWrite, connection);
                await connection.OpenAsync(closing.Token);
                await write.ExecuteNonQueryAsync(closing.Token);
                Volatile.Write(ref isFull, false);
                return;
            }
            catch (Exception error) when (PostgresLease.IsOutage(error))
            {
                // It is still full.
            }
    }
}
