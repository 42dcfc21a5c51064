using System.Diagnostics;
using System.Net;
using Npgsql;
using Rub.Actors.Storage.Postgres;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Cluster;

public sealed class OutageTests(TestPostgres postgres) : IClassFixture<TestPostgres>
{
    private const HttpStatusCode Unavailable = HttpStatusCode.ServiceUnavailable;

    [SkippableFact]
    public async Task The_robots_of_a_node_that_alone_loses_the_database_move()
    {
        LongTests.Require();
        var database = postgres.NewDatabase();
        var seed = Node.FreeAddress();
        TestPostgres.Run(database, "CREATE ROLE unlucky LOGIN SUPERUSER PASSWORD 'unlucky'");
        await using var cut = await InnerNode.StartAsync(
            "--postgres", $"{database};Username=unlucky;Password=unlucky", "--cluster", seed);
        await cut.DriveAsync("rover", 0, 3);
        await using var other = await InnerNode.StartAsync(
            "--postgres", database, "--cluster", Node.FreeAddress(), "--seed-nodes", seed);

        TestPostgres.Run(database, "ALTER ROLE unlucky NOLOGIN");
        TestPostgres.Run(
            database, "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE usename = 'unlucky'");
        await other.DriveAsync("rover", 4, 5);
        await Wait.UntilAsync("one node is left", async () => await other.GaugeAsync("rub_cluster_nodes") == 1);

        TestPostgres.Run(database, "ALTER ROLE unlucky LOGIN");
        await cut.ReadyAsync();
        await cut.DriveAsync("rover", 6, 7);
    }

    [SkippableFact]
    public async Task A_server_that_answers_after_a_stall_is_not_vouched_for_at_once()
    {
        var database = postgres.NewDatabase();
        await using var lease = new PostgresLease(
            PostgresDatabase.Parse(database), Lease.Store, shared: true, "stalled");
        Assert.True(await lease.TryTakeAsync());
        lease.KeepAlive();
        using var backend =
            Process.GetProcessById(
                (int)TestPostgres.Run(database, "SELECT pid FROM pg_stat_activity WHERE application_name = 'stalled'"));

        backend.Signal("STOP");
        await Wait.UntilAsync("it is missed", () => Task.FromResult(lease.IsLongLost));
        var sinceWaking = Stopwatch.StartNew();
        backend.Signal("CONT");
        await Wait.UntilAsync("it answers", () => Task.FromResult(lease.IsHeld));

        Assert.InRange(lease.HeldFor, TimeSpan.Zero, sinceWaking.Elapsed);
    }

    [SkippableFact]
    public async Task A_standby_is_passed_over_for_its_primary_or_else_named_as_the_cause()
    {
        var primary = new NpgsqlConnectionStringBuilder(postgres.NewDatabase());
        await Cli.JsonAsync(
            "import", TestData.InRepository("tests/Rub.Host.Tests/Cluster/format-1.rub"), "--postgres", $"{primary}");
        using var standby = postgres.StartStandby();

        var url =
            $"postgres://rub:{primary.Password}@127.0.0.1:{standby.Port},127.0.0.1:{primary.Port}/{primary.Database}";
        await using (var node = await InnerNode.StartAsync(
            "--postgres", $"{url}?application_name=yard&connect_timeout=9"))
            await node.DriveAsync("new", 0, 3);

        var onStandby = $"{primary};Port={standby.Port}";
        var refused = await Cli.RunAsync("serve", "--urls", "http://127.0.0.1:0", "--postgres", onStandby);
        Assert.Equal((1, true), (refused.Code, refused.Error.Contains("is a standby")));
        using var folder = new TempFolder();
        var exported = await Cli.JsonAsync("export", "--postgres", onStandby, "--out", Path.Join(folder.Path, "a.rub"));
        Assert.NotEmpty(exported["robots"].AsArray());
    }

    [SkippableFact]
    public async Task A_database_whose_disk_is_full_makes_the_service_unready_until_it_has_room()
    {
        var database = postgres.NewDatabase();
        await using var node = await InnerNode.StartAsync("--postgres", database);
        await node.DriveAsync("rover", 0, 1);
        OnEachWrite(database, "RAISE disk_full");

        for (var attempt = 0; attempt < 4; attempt++)
        {
            Assert.Equal(
                Unavailable, (await node.SendAsync(HttpMethod.Put, Laps.Path("rover", 2), Laps.Bodies[2])).Status);
            Assert.Contains("\"step\":1", await node.GetAsync("/v1/robots/rover"));
        }
        Assert.Equal(Unavailable, await node.StatusOfAsync("/health/ready"));
        Assert.Equal(1, await node.GaugeAsync("rub_store_failures_total"));

        TestPostgres.Run(database, "DROP TRIGGER fault ON rub.journal");
        await node.ReadyAsync();
        await node.DriveAsync("rover", 2, 2);
    }

    [SkippableFact]
    public async Task After_many_failures_robots_that_come_together_all_load_and_get_snapshots_again()
    {
        var database = postgres.NewDatabase();
        string[] flags = ["--postgres", database, "--snapshot-steps", "2", "--request-timeout", "20s"];
        string[] robots = [.. Enumerable.Range(0, 16).Select(number => $"rover-{number}")];
        await using (var earlier = await InnerNode.StartAsync(flags))
            await Task.WhenAll(robots.Select(robot => earlier.DriveAsync(robot, 0, 1)));
        await using var node = await InnerNode.StartAsync(flags);
        TestPostgres.Run(database, "ALTER TABLE rub.snapshot RENAME TO away");
        foreach (var robot in robots[..8])
            await node.GetAsync($"/v1/robots/{robot}");
        // By its end a circuit breaker would be half open, and the first call that it lets through is then slow.
        await Task.Delay(1200);
        TestPostgres.Run(database, "ALTER TABLE rub.away RENAME TO snapshot");
        var slow = Task.Run(() => TestPostgres.Run(database, "BEGIN; LOCK rub.snapshot; SELECT pg_sleep(0.5); COMMIT"));
        await Task.Delay(100);

        var answers = await Task.WhenAll(
            robots.Select(robot => node.SendAsync(HttpMethod.Put, Laps.Path(robot, 2), Laps.Bodies[2])));

        await slow;
        Assert.All(answers, answer => Assert.Equal(HttpStatusCode.OK, answer.Status));
        await Wait.UntilAsync("each has a snapshot", () => Task.FromResult(
            TestPostgres.Run(
                database, "SELECT count(*) FROM rub.snapshot WHERE persistence_id LIKE 'robot-rover-%'") is 16L));
    }

    [SkippableFact]
    public async Task Stale_robots_fail_no_other_that_writes_at_the_same_time()
    {
        var database = postgres.NewDatabase();
        await using var node = await InnerNode.StartAsync("--postgres", database);
        string[] robots =
            [.. Enumerable.Range(0, 30).Select(number => number % 2 == 0 ? $"stale-{number}" : $"sound-{number}")];
        await Task.WhenAll(robots.Select(robot => node.DriveAsync(robot, 0, 2)));
        TestPostgres.Run(
            database, "DELETE FROM rub.journal WHERE persistence_id LIKE 'robot-stale-%' AND sequence_number = 3");
        // Writes pile up behind slow ones.
        OnEachWrite(database, "PERFORM pg_sleep(0.1)");

        var answers = await Task.WhenAll(
            robots.Select(robot => node.SendAsync(HttpMethod.Put, Laps.Path(robot, 3), Laps.Bodies[3])));

        Assert.Equal(
            robots.Select(
                robot => robot.StartsWith("stale", StringComparison.Ordinal) ? Unavailable : HttpStatusCode.OK),
            answers.Select(answer => answer.Status));
        // A new term has every robot loaded from its rows.
        TestPostgres.Run(
            database,
            "SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND pid IN "
                + "(SELECT pid FROM pg_stat_activity WHERE datname = current_database())");
        await Wait.UntilAsync("a sound robot is loaded again", async () =>
            await node.StatusOfAsync("/v1/robots/sound-29") == HttpStatusCode.OK
            && await node.GaugeAsync("rub_load_duration_seconds_count") > 0);
        foreach (var (robot, answer) in robots.Zip(answers).Where(pair => pair.Second.Status == HttpStatusCode.OK))
            Assert.Equal([answer.Body], await node.DriveAsync(robot, 3, 3));
    }

    [SkippableFact]
    public async Task The_systemd_unit_uses_the_database_of_its_environment_file_and_the_log_says_so()
    {
        var database = postgres.NewDatabase();
        var unit = File.ReadLines(TestData.InRepository("examples/rub.service")).Select(line => line.Split('=', 2))
            .ToLookup(setting => setting[0], setting => setting[^1]);
        using var folder = new TempFolder();
        var command = unit["ExecStart"].Single().Replace("/var/lib/rub", folder.Path).Split(' ');
        var start = new ProcessStartInfo(Path.Join(AppContext.BaseDirectory, "rub"), command[1..])
        {
            Environment = { ["RUB_POSTGRES"] = database, ["RUB_URLS"] = "http://127.0.0.1:0" },
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var variable in unit["Environment"].SelectMany(line => line.Split(' '))
            .Select(pair => pair.Split('=')))
            start.Environment[variable[0]] = variable[1].Replace("/var/lib/rub", folder.Path);

        using var service = Process.Start(start);
        var first = await service.StandardError.ReadLineAsync();
        service.Kill();

        var settings = new NpgsqlConnectionStringBuilder(database);
        Assert.Equal($"The store is PostgreSQL at 127.0.0.1:{settings.Port}/{settings.Database}",
            (string)System.Text.Json.Nodes.JsonNode.Parse(first)["Message"]);
        Assert.Equal(("always", "0"), (unit["Restart"].Single(), unit["StartLimitIntervalSec"].Single()));
    }

    private static void OnEachWrite(string database, string statement) => TestPostgres.Run(database, $"""
        CREATE FUNCTION fault() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {statement}; RETURN NEW; END $$;
        CREATE TRIGGER fault BEFORE INSERT ON rub.journal FOR EACH ROW EXECUTE FUNCTION fault()
        """);
}
