using Npgsql;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Cluster.Support;

/// <summary>A server in a temporary folder, started when a test first needs it.</summary>
public sealed class TestPostgres : IDisposable
{
    private const string Installed = "/usr/lib/postgresql";

    private readonly string folder = Path.Join(Path.GetTempPath(), $"rub-test-{Guid.NewGuid():N}");
    private string server;

    public int Port => new NpgsqlConnectionStringBuilder(server).Port;

    /// <summary>Makes an empty database. Without PostgreSQL, a skippable test is skipped.</summary>
    /// <returns>Its connection.</returns>
    public string NewDatabase()
    {
        Skip.IfNot(
            Directory.Exists(Installed)
                && Directory.EnumerateDirectories(Installed).Any(version => File.Exists($"{version}/bin/initdb")),
            "Install Debian's postgresql package to run the tests of PostgreSQL and the cluster.");
        server ??= Script("start");
        var name = $"test_{Guid.NewGuid():N}";
        Run(server, $"CREATE DATABASE {name}");
        return $"{server};Database={name}";
    }

    public static object Run(string database, string statement)
    {
        using var connection = new NpgsqlConnection($"{database};Pooling=false;GSS Encryption Mode=Disable");
        connection.Open();
        using var command = new NpgsqlCommand(statement, connection);
        return command.ExecuteScalar();
    }

    /// <summary>Ends the server with no checkpoint, so that it has to recover from its log.</summary>
    public void Crash() => Script("stop", "immediate");

    public void Start() => Script("start");

    /// <summary>Starts a copy of this server as it is now, which only reads.</summary>
    public TestPostgres StartStandby()
    {
        var standby = new TestPostgres();
        Script("stop");
        Shell.Run("cp", "-a", folder, standby.folder);
        Start();
        File.WriteAllText(Path.Join(standby.folder, "port"), Node.FreeAddress().Split(':')[1]);
        File.WriteAllText(Path.Join(standby.folder, "data/standby.signal"), "");
        standby.server = standby.Script("start");
        return standby;
    }

    public void Dispose()
    {
        if (!Directory.Exists(folder))
            return;
        Crash();
        Directory.Delete(folder, recursive: true);
    }

    private string Script(string verb, params string[] more) =>
        Shell.Run("bash", [TestData.InRepository("scripts/local-postgres"), verb, folder, .. more]);
}
