using System.Diagnostics;
using Npgsql;

namespace Rub.Actors.Storage.Postgres;

/// <summary>
/// Rub's advisory locks. Their numbers are shared with every other version that runs on the same database.
/// </summary>
internal enum Lease
{
    /// <summary>Held while the tables are checked or made.</summary>
    Schema = 1,

    /// <summary>Held alone by a single process, or shared by the nodes of a cluster.</summary>
    Store = 2,

    /// <summary>Shared by the members of a cluster, for as long as they are members.</summary>
    Membership = 3,
}

/// <summary>
/// An advisory lock, kept by a session that speaks twice a second, and taken again whenever that is lost.
/// The server frees it when this process dies, freezes or is cut off.
/// </summary>
internal sealed class PostgresLease(PostgresDatabase database, Lease lease, bool shared, string? holder = null)
    : IAsyncDisposable
{
    /// <summary>Where an import announces that it has added to the catalog.</summary>
    public const string ImportChannel = "rub_import";

    private const int Family = 0x52756221, CommandTimeoutSeconds = 5, LateSeconds = 3;

    private static readonly TimeSpan Heartbeat = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan IdleTimeout = TimeSpan.FromSeconds(PostgresDatabase.IdleTimeoutSeconds);

    private readonly CancellationTokenSource released = new();
    private Task keepAlive = Task.CompletedTask;
    private NpgsqlConnection? session;
    private volatile Outage? outage = Outage.Unreachable;
    private long heldSince, confirmedAt, missedSince;
    private int term, imports;

    public event Action? Lost;

    /// <summary>Comes with the names of all who hold the lock.</summary>
    public event Action<string[]>? Regained;

    /// <summary>
    /// Why it is not held. After a long silence it counts as unconfirmed at once, before the server has been asked.
    /// </summary>
    public Outage? Outage => outage ?? (SinceConfirmed < IdleTimeout ? null : Outage.Unconfirmed);

    public bool IsHeld => outage is null;

    public TimeSpan HeldFor => IsHeld ? Stopwatch.GetElapsedTime(Volatile.Read(ref heldSince)) : TimeSpan.Zero;

    /// <summary>
    /// The server has answered just now, and for so long that any other process in reach of it has the lock too.
    /// </summary>
    public bool IsSteady => HeldFor > 4 * Heartbeat && SinceConfirmed < 2 * Heartbeat;

    /// <summary>
    /// It has been gone for so long that any process whose lease <see cref="IsSteady"/> has had an answer since.
    /// Processes ask at different moments, so before that the other may only have yet to notice.
    /// </summary>
    public bool IsLongLost => !IsHeld && Stopwatch.GetElapsedTime(Volatile.Read(ref missedSince)) > 3 * Heartbeat;

    /// <summary>How often it has been taken.</summary>
    public int Term => Volatile.Read(ref term);

    /// <summary>How many imports have been announced while it was held.</summary>
    public int Imports => Volatile.Read(ref imports);

    private TimeSpan SinceConfirmed => Stopwatch.GetElapsedTime(Volatile.Read(ref confirmedAt));

    private string LockExpression => $"pg_try_advisory_lock{(shared ? "_shared" : "")}({Key(lease)})";

    private string HoldersQuery => $"""
        SELECT array(SELECT application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
          WHERE locktype = 'advisory' AND (classid, objid) = ({Key(lease)}) AND datname = current_database())
        """;

    public static string Key(Lease lease) => $"{Family}, {(int)lease}";

    /// <returns>False if it could not be had; <see cref="Outage"/> says why.</returns>
    public Task<bool> TryTakeAsync() => TryAsync(LockExpression);

    /// <summary>Takes a shared lock only if nobody else has it. Of several who try at once, one succeeds.</summary>
    public Task<bool> TryTakeFirstAsync() => TryAsync($"""
        CASE WHEN pg_try_advisory_lock({Key(lease)})
          THEN CASE WHEN {LockExpression} THEN pg_advisory_unlock({Key(lease)}) END
        END
        """);

    /// <returns>The names of all who hold the lock; none if the server is away.</returns>
    public async Task<string[]> HoldersAsync()
    {
        await using var connection = database.Session();
        try
        {
            await connection.OpenAsync();
            return (string[])(await AskAsync(connection, HoldersQuery))!;
        }
        catch (Exception error) when (IsOutage(error))
        {
            return [];
        }
    }

    /// <summary>From now until it is disposed.</summary>
    public void KeepAlive() => keepAlive = KeepAliveAsync();

    public async ValueTask DisposeAsync()
    {
        await released.CancelAsync();
        await keepAlive;
        await DropAsync(Outage.Unreachable);
        released.Dispose();
    }

    public static bool IsOutage(Exception error) =>
        error is NpgsqlException or IOException or InvalidOperationException or System.Net.Sockets.SocketException;

    private static async Task<object?> AskAsync(NpgsqlConnection connection, string statement)
    {
        await using var command = new NpgsqlCommand(statement, connection) { CommandTimeout = CommandTimeoutSeconds };
        return await command.ExecuteScalarAsync();
    }

    private static async Task<bool> IsReadOnlyAsync(NpgsqlConnection connection) =>
        await AskAsync(connection, $"SELECT {PostgresDatabase.IsReadOnly}") is true;

    private async Task<bool> TryAsync(string condition)
    {
        var connection = database.Session(holder);
        connection.Notification += (_, _) => Interlocked.Increment(ref imports);
        try
        {
            await connection.OpenAsync(released.Token);
            if (await IsReadOnlyAsync(connection))
                outage = Outage.ReadOnly;
            else if (!await LockAsync(connection, condition))
                outage = Outage.HeldByAnother;
            else
            {
                Interlocked.Increment(ref term);
                session = connection;
                RecordAnswer(Stopwatch.GetTimestamp());
                return true;
            }
        }
        catch (Exception error) when (IsOutage(error) || error is OperationCanceledException)
        {
            outage = Outage.Unreachable with { Detail = error.Message };
        }
        await connection.DisposeAsync();
        return false;
    }

    private static async Task<bool> LockAsync(NpgsqlConnection connection, string condition)
    {
        await AskAsync(connection, $"SET idle_session_timeout = '{PostgresDatabase.IdleTimeoutSeconds}s'");
        await AskAsync(connection, $"LISTEN {ImportChannel}");
        return await AskAsync(connection, $"SELECT {condition}") is true;
    }

    private async Task KeepAliveAsync()
    {
        while (!released.IsCancellationRequested)
        {
            try
            {
                if (session is not null)
                    await ConfirmAsync(session);
                else if (await TryTakeAsync() && await AskAsync(session!, HoldersQuery) is string[] holders)
                    Regained?.Invoke(holders);
            }
            catch (Exception error) when (IsOutage(error))
            {
                await LoseAsync(Outage ?? Outage.Unreachable with { Detail = error.Message });
            }
            await Task.Delay(Heartbeat, released.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task ConfirmAsync(NpgsqlConnection held)
    {
        // An answer that waited in the socket while this process stood still proves nothing about now.
        var asked = Stopwatch.GetTimestamp();
        var answer = IsReadOnlyAsync(held);
        // A server that is late is away, but the session may yet go on, and then nothing needs to be loaded again.
        await ((Task)answer).WaitAsync(TimeSpan.FromSeconds(LateSeconds))
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!answer.IsCompleted)
            RecordOutage(
                Outage ?? Outage.Unreachable with { Detail = $"It has not answered for {LateSeconds} s" },
                since: asked);
        if (await answer)
            await LoseAsync(Outage.ReadOnly);
        else
            RecordAnswer(asked);
    }

    private void RecordAnswer(long asked)
    {
        if (!IsHeld)
            Volatile.Write(ref heldSince, Stopwatch.GetTimestamp());
        Volatile.Write(ref confirmedAt, asked);
        outage = null;
    }

    private void RecordOutage(Outage cause, long since)
    {
        if (IsHeld)
            Volatile.Write(ref missedSince, since);
        outage = cause;
    }

    private async Task LoseAsync(Outage cause)
    {
        await DropAsync(cause);
        Lost?.Invoke();
    }

    private ValueTask DropAsync(Outage cause)
    {
        RecordOutage(cause, since: Stopwatch.GetTimestamp());
        return Interlocked.Exchange(ref session, null)?.DisposeAsync() ?? ValueTask.CompletedTask;
    }
}
