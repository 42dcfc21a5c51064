using System.Diagnostics;
using Npgsql;

namespace Rub.Actors.Storage.Postgres;

/// <summary>Rub's advisory locks. Their numbers are shared with every other version that runs on the same database.</summary>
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
/// An advisory lock, kept by a session that speaks twice a second, and taken again whenever that is lost. The server frees it
/// when this process dies, freezes or is cut off.
/// </summary>
internal sealed class PostgresLease(PostgresDatabase database, Lease lease, bool shared, string holder) : IAsyncDisposable
{
    /// <summary>Where an import announces that it has added to the catalog.</summary>
    public const string ImportChannel = "rub_import";

    private const int Family = 0x52756221, AnswerSeconds = 5;

    private static readonly TimeSpan Beat = TimeSpan.FromMilliseconds(500);

    private readonly CancellationTokenSource released = new();
    private Task keeping = Task.CompletedTask;
    private volatile NpgsqlConnection? session;
    private long takenAt;

    /// <summary>Comes with the cause.</summary>
    public event Action<string>? Lost;

    /// <summary>Comes with the names of all who hold the lock.</summary>
    public event Action<string[]>? Regained;

    public event Action? Imported;

    public bool IsHeld => session is not null;

    public TimeSpan HeldFor => IsHeld ? Stopwatch.GetElapsedTime(takenAt) : TimeSpan.Zero;

    private string Take => $"pg_try_advisory_lock{(shared ? "_shared" : "")}({Key(lease)})";

    private string Holders => $"""
        SELECT array(SELECT application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
          WHERE locktype = 'advisory' AND (classid, objid) = ({Key(lease)}) AND datname = current_database())
        """;

    public static string Key(Lease lease) => $"{Family}, {(int)lease}";

    /// <returns>False if another process is in the way, or the server is away.</returns>
    public Task<bool> TryTakeAsync() => TryAsync(Take);

    /// <summary>Takes a shared lock only if nobody else has it. Of several who try at once, one succeeds.</summary>
    public Task<bool> TryTakeFirstAsync() => TryAsync(
        $"CASE WHEN pg_try_advisory_lock({Key(lease)}) THEN CASE WHEN {Take} THEN pg_advisory_unlock({Key(lease)}) END END");

    /// <returns>The names of all who hold the lock; none if the server is away.</returns>
    public async Task<string[]> HoldersAsync()
    {
        await using var connection = database.Session();
        try
        {
            await connection.OpenAsync();
            return (string[])(await AskAsync(connection, Holders))!;
        }
        catch (Exception error) when (IsOutage(error))
        {
            return [];
        }
    }

    /// <summary>From now until it is disposed.</summary>
    public void Keep() => keeping = KeepAsync();

    public async ValueTask DisposeAsync()
    {
        await released.CancelAsync();
        await keeping;
        await DropAsync();
        released.Dispose();
    }

    private static bool IsOutage(Exception error) =>
        error is NpgsqlException or IOException or InvalidOperationException or System.Net.Sockets.SocketException;

    private static async Task<object?> AskAsync(NpgsqlConnection connection, string statement)
    {
        await using var command = new NpgsqlCommand(statement, connection) { CommandTimeout = AnswerSeconds };
        return await command.ExecuteScalarAsync();
    }

    private async Task<bool> TryAsync(string condition)
    {
        var connection = database.Session(holder);
        connection.Notification += (_, _) => Imported?.Invoke();
        try
        {
            await connection.OpenAsync();
            await AskAsync(connection, $"SET idle_session_timeout = '{PostgresDatabase.SilenceSeconds}s'");
            await AskAsync(connection, $"LISTEN {ImportChannel}");
            if (await AskAsync(connection, $"SELECT {condition}") is true)
            {
                (takenAt, session) = (Stopwatch.GetTimestamp(), connection);
                return true;
            }
        }
        catch (Exception error) when (IsOutage(error))
        {
            // The caller tries again.
        }
        await connection.DisposeAsync();
        return false;
    }

    private async Task KeepAsync()
    {
        while (!released.IsCancellationRequested)
        {
            try
            {
                if (session is { } held)
                    await AskAsync(held, "SELECT");
                else if (await TryTakeAsync() && await AskAsync(session!, Holders) is string[] holders)
                    Regained?.Invoke(holders);
            }
            catch (Exception error) when (IsOutage(error))
            {
                await DropAsync();
                Lost?.Invoke(error.Message);
            }
            await Task.Delay(Beat, released.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private ValueTask DropAsync() => Interlocked.Exchange(ref session, null)?.DisposeAsync() ?? ValueTask.CompletedTask;
}
