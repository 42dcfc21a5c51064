using Npgsql;
using Rub.Actors.Storage.Codecs;
using Rub.Perception;

namespace Rub.Actors.Storage.Postgres;

/// <summary>
/// How to reach a database. No message from here quotes the connection string, which may hold a password.
/// </summary>
internal sealed class PostgresDatabase
{
    /// <summary>True on a standby too.</summary>
    public const string IsReadOnly = "current_setting('transaction_read_only')::boolean";

    /// <summary>
    /// The server ends a session that holds a lock and is silent this long, so a frozen process blocks nobody.
    /// </summary>
    public const int IdleTimeoutSeconds = 8;

    // The same for a session within a transaction, whose rows must be free by the time that its robots have moved.
    private const int IdleInTransactionSeconds = 4;

    private const string Example = "Host=db;Database=rub;Username=rub";

    // Three nodes must fit in the server's default of 100 connections,
    // and a step must not wait long for a server that is away.
    private const string Defaults =
        "Maximum Pool Size=16;Timeout=5;Host Recheck Seconds=1;Application Name=rub;GSS Encryption Mode=Disable";

    private readonly string connectionString;

    private PostgresDatabase(string connectionString) => this.connectionString = connectionString;

    /// <summary>For the journal and the snapshots.</summary>
    public string Pooled => With(settings =>
        settings.Options =
            $"-c idle_in_transaction_session_timeout={IdleInTransactionSeconds}s {settings.Options}".Trim());

    /// <param name="text">Npgsql's keys and values, or a postgres:// URL.</param>
    /// <exception cref="InputException">It is neither.</exception>
    public static PostgresDatabase Parse(string text)
    {
        try
        {
            var settings = new NpgsqlConnectionStringBuilder(PostgresUrl.Is(text) ? Defaults : $"{Defaults};{text}");
            if (PostgresUrl.Is(text))
                PostgresUrl.Apply(text, settings);
            // Npgsql would take the first host that answers,
            // and refuses to be told which kind it wants unless it has a choice.
            var hasSeveralHosts = settings.Host?.Contains(',') ?? false;
            if (!hasSeveralHosts)
                settings.TargetSessionAttributes = null;
            else if (settings.TargetSessionAttributes is null or "any")
                settings.TargetSessionAttributes = "prefer-primary";
            if (!string.IsNullOrWhiteSpace(settings.Host) && !settings.Host.Contains('='))
                return new(settings.ConnectionString);
        }
        catch (Exception error)
            when (error is ArgumentException or FormatException or KeyNotFoundException or OverflowException)
        {
            // The parser quotes the text.
        }
        throw new InputException($"postgres takes a connection such as \"{Example}\" or postgres://rub@db/rub");
    }

    /// <summary>
    /// A connection of its own, outside the pool, which the server lists under <paramref name="name"/>.
    /// </summary>
    public NpgsqlConnection Session(string? name = null) => new(With(settings =>
    {
        settings.Pooling = false;
        settings.ApplicationName = name ?? settings.ApplicationName;
    }));

    /// <summary>Connects and checks the store's format.</summary>
    /// <param name="create">
    /// Whether it will be written: the tables are made if there are none, and an older format is raised.
    /// </param>
    /// <exception cref="IOException">The store cannot be used; the message says why.</exception>
    public NpgsqlConnection Open(bool create)
    {
        var connection = Session();
        try
        {
            if (connection.Run($"SELECT {IsReadOnly}") is true && create)
                throw new IOException($"{this}: {Outage.ReadOnly.Cause}; name its primary in --postgres");
            CheckSchema(connection, create);
            return connection;
        }
        catch (Exception error)
        {
            connection.Dispose();
            if (error is NpgsqlException or System.Net.Sockets.SocketException or ArgumentException)
                throw new IOException(
                    $"{this}: the store cannot be opened ({error.Message}); check the server and --postgres");
            throw;
        }
    }

    public override string ToString()
    {
        var settings = new NpgsqlConnectionStringBuilder(connectionString);
        var servers = settings.Host!.Split(',')
            .Select(host => host.Count(':') == 1 || host.Contains("]:") ? host : $"{host}:{settings.Port}");
        return $"PostgreSQL at {string.Join(',', servers)}/{settings.Database ?? settings.Username}".TrimEnd('/');
    }

    private void CheckSchema(NpgsqlConnection connection, bool create)
    {
        using var transaction = connection.BeginTransaction();
        // Nodes that start together take turns.
        Run($"SELECT pg_advisory_xact_lock({PostgresLease.Key(Lease.Schema)})");
        if (Run("SELECT EXISTS (SELECT FROM pg_tables WHERE schemaname = 'rub' AND tablename = 'format')") is false)
        {
            if (!create)
                throw new IOException($"{this}: this database holds no store of Rub's; check --postgres");
            using var schema = new StreamReader(
                typeof(PostgresDatabase).Assembly.GetManifestResourceStream("schema.sql")!);
            Run($"{schema.ReadToEnd()} INSERT INTO rub.format VALUES ({StoreSerializer.Format})");
        }
        var format = Run("SELECT max(version) FROM rub.format") as int?;
        if (format > StoreSerializer.Format)
            throw new IOException($"{this}: the store has format {format}, from a newer version of Rub; "
                + $"this one reads up to {StoreSerializer.Format}. Upgrade Rub");
        if (create && format < StoreSerializer.Format)
        {
            // An older process could not read what this one writes. Whoever is running holds this lock.
            if (Run($"SELECT pg_try_advisory_xact_lock({PostgresLease.Key(Lease.Store)})") is false)
                throw new IOException(
                    $"{this}: an older version of Rub is using this store, which has format {format}; "
                    + $"stop all its processes, and this one will raise the format to {StoreSerializer.Format}");
            Run($"UPDATE rub.format SET version = {StoreSerializer.Format}");
        }
        transaction.Commit();

        object? Run(string statement)
        {
            using var command = new NpgsqlCommand(statement, connection);
            return command.ExecuteScalar();
        }
    }

    private string With(Action<NpgsqlConnectionStringBuilder> change)
    {
        var settings = new NpgsqlConnectionStringBuilder(connectionString);
        change(settings);
        return settings.ConnectionString;
    }
}
