using System.CommandLine;
using System.Diagnostics;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Archive;
using Rub.Actors.Storage.Postgres;
using Rub.Host.Api.Client;
using Rub.Host.Tests.Service.Support;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Tests.Support;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Fleet;

/// <summary>
/// Robots that each send a road with landmarks over HTTP, as fast as it is acknowledged. The service runs in this
/// process, so that its live memory can be counted; the processor time therefore includes the clients',
/// but not PostgreSQL's.
/// </summary>
internal static class FleetCommand
{
    private const int FirstPort = 15081;

    public static Command Create()
    {
        var postgres = new Option<string>("--postgres") { Description = "An empty database, instead of SQLite." };
        var nodes = new Option<int>("--nodes") { Description = "Above 1, a cluster.", DefaultValueFactory = _ => 1 };
        var steps = new Option<int>("--steps") { Description = "Of each robot.", DefaultValueFactory = _ => 500 };
        var command =
            new Command("fleet", "Steps a second and memory per robot, for 1, 10 and 100 robots.")
            {
                postgres,
                nodes,
                steps,
            };
        command.SetAction(
            (parsed, _) => RunAsync(parsed.GetValue(postgres), parsed.GetValue(nodes), parsed.GetValue(steps)));
        return command;
    }

    private static async Task RunAsync(string postgres, int nodes, int steps)
    {
        using var folder = new TempFolder();
        using var stop = new CancellationTokenSource();
        string[] store = postgres is null ? ["--data", folder.Path] : ["--postgres", postgres];
        var services = Enumerable.Range(0, nodes).Select(node => Task.Run(() => Host.Commands.CommandLine.RunAsync(
            [
                "serve", "--urls", $"http://{Address(node)}", "--log-level", "error", .. store,
                .. ClusterFlags(node, nodes),
            ],
            TextWriter.Null, Console.Error, stop.Token))).ToList();
        HttpClient[] clients =
            [.. Enumerable.Range(0, nodes).Select(node => RobotClient.Connect(new($"http://{Address(node)}"), null))];
        foreach (var (client, service) in clients.Zip(services))
            while (!await IsReadyAsync(client))
                if (await Task.WhenAny(service, Task.Delay(100)) == service)
                    throw new IOException("the service did not start");

        var log = SyntheticLog.Road(Space.Planar, steps, seed: 1);
        await DriveAsync(Robots(clients, "warm", 10), log, 0, steps);
        Header(
            "robots",
            "steps a second",
            "CPU a step, ms",
            "new robot, kB",
            $"after {steps} steps, kB",
            "store a step, B");
        foreach (var count in (int[])[1, 10, 100])
        {
            var robots = Robots(clients, $"of-{count}", count);
            var empty = await LiveKilobytesAsync();
            var stored = StoreBytes(postgres, folder.Path);
            await DriveAsync(robots, log, 0, 1);
            var created = await LiveKilobytesAsync();
            var clock = Stopwatch.StartNew();
            var busy = Environment.CpuUsage.TotalTime;
            await DriveAsync(robots, log, 1, steps);
            var seconds = clock.Elapsed.TotalSeconds;
            var processor = Environment.CpuUsage.TotalTime - busy;
            var taken = count * (steps - 1);
            double[] figures =
            [
                taken / seconds,
                processor.TotalMilliseconds / taken,
                (created - empty) / count,
                (await LiveKilobytesAsync() - empty) / count,
                (double)(StoreBytes(postgres, folder.Path) - stored) / taken,
            ];
            Row([$"{count}", .. figures.Select(Figure)]);
        }
        var live = await LiveKilobytesAsync() / 1000;
        Console.WriteLine($"\n{live:N0} MB are live, {Environment.WorkingSet / 1e6:N0} MB resident.");
        await stop.CancelAsync();
        await Task.WhenAll(services);
    }

    private static string Address(int place) => $"127.0.0.1:{FirstPort + place}";

    private static string[] ClusterFlags(int node, int nodes) =>
        nodes == 1 ? [] : ["--cluster", Address(nodes + node), "--seed-nodes", Address(nodes)];

    private static RobotClient[] Robots(HttpClient[] clients, string name, int count) =>
        [.. Enumerable.Range(0, count).Select(robot =>
            new RobotClient(clients[robot % clients.Length], $"{name}-{robot}") { RetryTimeout = TimeSpan.Zero })];

    private static Task DriveAsync(RobotClient[] robots, SlamLog log, int from, int to) =>
        Task.WhenAll(robots.Select(async robot =>
    {
        for (var number = from; number < to; number++)
            await KillRun.SendAsync(robot, log, number);
    }));

    private static async Task<bool> IsReadyAsync(HttpClient client)
    {
        try
        {
            return (await client.GetAsync("health/ready")).IsSuccessStatusCode;
        }
        catch (HttpRequestException)
        {
            return false;
        }
    }

    /// <summary>Once snapshots and look-ahead have had a second to finish.</summary>
    private static async Task<double> LiveKilobytesAsync()
    {
        await Task.Delay(1000);
        return GC.GetTotalMemory(forceFullCollection: true) / 1000.0;
    }

    /// <summary>The journal with its indexes, and the snapshots that are current.</summary>
    private static long StoreBytes(string postgres, string folder)
    {
        if (postgres is null)
        {
            using var tables = StoreTables.ReadSqlite(folder);
            return (long)tables.Journal.Run("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
                + (long)tables.Snapshots.Run("SELECT coalesce(sum(length(snapshot)), 0) FROM snapshot");
        }
        using var database = PostgresDatabase.Parse(postgres).Session();
        return (long)database.Run(
            "SELECT pg_total_relation_size('rub.journal') + coalesce(sum(pg_column_size(snapshot)), "
            + "0) FROM rub.snapshot");
    }
}
