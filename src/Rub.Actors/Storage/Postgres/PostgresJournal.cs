using Akka.Configuration;
using Akka.Persistence;
using Akka.Persistence.Sql.Journal;
using Google.Protobuf;
using Npgsql;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage.Postgres;

/// <summary>
/// The plugin writes many robots' events in one transaction, which doubles the steps that a node can take. When the
/// journal refuses one of them as stale, each robot's are written again alone, so that only the stale one fails.
/// </summary>
internal sealed class PostgresJournal(Config settings) : SqlWriteJournal(settings)
{
    private const string Insert = """
        INSERT INTO rub.journal (persistence_id, sequence_number, deleted, created, message, identifier, manifest)
        VALUES ($1, $2, false, $3, $4, $5, $6)
        """;

    private readonly string connectionString = settings.GetString("connection-string");

    /// <returns>For each write, why it was rejected, or null.</returns>
    protected override async Task<IImmutableList<Exception>> WriteMessagesAsync(
        IEnumerable<AtomicWrite> messages, CancellationToken cancellationToken)
    {
        AtomicWrite[] writes = [.. messages];
        try
        {
            return await base.WriteMessagesAsync(writes, cancellationToken).ConfigureAwait(false);
        }
        catch (PostgresException refusal)
            when (refusal.SqlState is PostgresErrorCodes.UniqueViolation or PostgresErrorCodes.DeadlockDetected)
        {
            var events = writes.SelectMany(write => (IEnumerable<IPersistentRepresentation>)write.Payload);
            await WriteAloneAsync(events, cancellationToken).ConfigureAwait(false);
            return ImmutableList.Create(new Exception[writes.Length]);
        }
    }

    private async Task WriteAloneAsync(IEnumerable<IPersistentRepresentation> events, CancellationToken cancellation)
    {
        await using var connection = new NpgsqlConnection(connectionString);
        // A batch is one transaction.
        await using var batch = new NpgsqlBatch(connection);
        foreach (var stored in events)
        {
            object[] values =
            [
                stored.PersistenceId,
                stored.SequenceNr,
                DateTime.UtcNow.Ticks,
                StoreSerializer.Encode((IMessage)stored.Payload),
                StoreSerializer.Id,
                StoreSerializer.ManifestOf(stored.Payload),
            ];
            var row = new NpgsqlBatchCommand(Insert);
            row.Parameters.AddRange(Array.ConvertAll(values, value => new NpgsqlParameter { Value = value }));
            batch.BatchCommands.Add(row);
        }
        await connection.OpenAsync(cancellation).ConfigureAwait(false);
        await batch.ExecuteNonQueryAsync(cancellation).ConfigureAwait(false);
    }
}
