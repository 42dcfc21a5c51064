using System.Text.Json.Nodes;
using Npgsql;
using Rub.Actors.Storage.Postgres;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Cluster;

public sealed class PostgresTests(TestPostgres postgres) : IClassFixture<TestPostgres>
{
    [Theory]
    [InlineData("needs --postgres", "--cluster", "127.0.0.1:4053")]
    [InlineData("need --cluster", "--seed-nodes", "127.0.0.1:4053")]
    [InlineData("two stores", "--postgres", "Host=127.0.0.1", "--data", "here")]
    [InlineData("--postgres is empty", "--postgres", "")]
    [InlineData("takes HOST:PORT", "--postgres", "Host=127.0.0.1", "--cluster", "127.0.0.1")]
    [InlineData(
        "takes HOST:PORT", "--postgres", "Host=127.0.0.1", "--cluster", "127.0.0.1:4053", "--seed-nodes",
        "127.0.0.1:x")]
    [InlineData("the one address", "--postgres", "Host=127.0.0.1", "--cluster", "0.0.0.0:4053")]
    [InlineData(
        "no such file", "--postgres", "Host=127.0.0.1", "--cluster", "127.0.0.1:4053", "--cluster-certificate",
        "a.pfx")]
    [InlineData("takes a connection", "--postgres", "Host=127.0.0.1;Pasword=hunter2")]
    [InlineData("takes a connection", "--postgres", "Host=127.0.0.1;Password=a;hunter2=b")]
    [InlineData("takes a connection", "--postgres", "host=127.0.0.1 password=hunter2")]
    [InlineData("takes a connection", "--postgres", "postgres://rub:hunter2@127.0.0.1:port/rub")]
    public async Task Unusable_flags_are_refused_with_the_reason_and_no_password(string reason, params string[] flags)
    {
        var run = await Cli.RunAsync(["serve", .. flags]);
        Assert.Equal(2, run.Code);
        Assert.Contains(reason, run.Error);
        Assert.DoesNotContain("hunter2", run.Error);
    }

    [SkippableFact]
    public async Task A_store_that_is_held_or_newer_or_locked_by_a_password_is_refused_with_the_reason()
    {
        var database = postgres.NewDatabase();
        await using (await InnerNode.StartAsync("--postgres", database))
        {
            await RefusedAsync("another process holds this store", database);
            await RefusedAsync("another process holds this store", database, "--cluster", Node.FreeAddress());
        }
        await RefusedAsync("password authentication failed", $"{database};Password=hunter2");
        TestPostgres.Run(database, "UPDATE rub.format SET version = 99");
        await RefusedAsync("format 99, from a newer version", database);
    }

    [SkippableFact]
    public async Task A_database_of_format_1_is_raised_only_when_nobody_uses_it_and_gives_its_old_answers()
    {
        // Later formats have the same tables, and an import copies records as they are.
        var database = postgres.NewDatabase();
        var tests = TestData.InRepository("tests/Rub.Host.Tests");
        await Cli.JsonAsync("import", $"{tests}/Cluster/format-1.rub", "--postgres", database);
        TestPostgres.Run(database, "UPDATE rub.format SET version = 1");
        await using (var oldNode = new PostgresLease(
            PostgresDatabase.Parse(database), Lease.Store, shared: true, "rub"))
        {
            Assert.True(await oldNode.TryTakeAsync());
            oldNode.KeepAlive();
            await RefusedAsync(
                "an older version of Rub is using this store", database, "--cluster", Node.FreeAddress());
            Assert.Equal(1, TestPostgres.Run(database, "SELECT version FROM rub.format"));
        }

        await using var node = await InnerNode.StartAsync("--postgres", database);

        Assert.Equal(3, TestPostgres.Run(database, "SELECT version FROM rub.format"));
        var exchanges = JsonNode.Parse(await File.ReadAllTextAsync($"{tests}/Service/Fixtures/format-1/answers.json"))
            .AsArray();
        foreach (var repeat in exchanges.Take(4))
        {
            var answer = await node.SucceedAsync(HttpMethod.Put, $"/{repeat["route"]}", repeat["put"].ToJsonString());
            Assert.True(JsonNode.DeepEquals(repeat["answer"], JsonNode.Parse(answer)), answer);
        }
    }

    [SkippableFact]
    public async Task An_owner_who_is_no_superuser_and_has_an_awkward_password_can_serve()
    {
        const string Password = """a"b;c\d ${e} #+é<""";
        var settings = new NpgsqlConnectionStringBuilder(postgres.NewDatabase());
        TestPostgres.Run(settings.ToString(), $"CREATE ROLE plain LOGIN PASSWORD '{Password}'");
        TestPostgres.Run(settings.ToString(), $"ALTER DATABASE {settings.Database} OWNER TO plain");
        (settings.Username, settings.Password) = ("plain", Password);
        await using var node = await InnerNode.StartAsync("--postgres", settings.ToString());
        Assert.Equal(await node.DriveAsync("o'; --", 0, 3), await node.EventsAsync("o'; --", 4));
    }

    private static async Task RefusedAsync(string reason, string database, params string[] flags)
    {
        using var patience = new CancellationTokenSource(Wait.Patience);
        var run = await Cli.RunAsync(
            ["serve", "--urls", "http://127.0.0.1:0", "--postgres", database, .. flags], patience.Token);
        Assert.Equal(1, run.Code);
        Assert.Contains(reason, run.Error);
        Assert.DoesNotContain(new NpgsqlConnectionStringBuilder(database).Password, run.Error);
    }
}
