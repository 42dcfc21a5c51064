using System.Net;
using System.Text.Json.Nodes;
using Npgsql;
using Rub.Host.Api.Client;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;
using Xunit.Abstractions;

namespace Rub.Host.Tests.Cluster;

/// <summary>
/// Nine robots take steps on three nodes. To survive is to wait under 30 s, and to lose or double no step.
/// </summary>
[Collection(OneAtATime.Name)]
public sealed class FailoverTests(TestPostgres postgres, ThreeNodes cluster, ITestOutputHelper output)
    : IClassFixture<ThreeNodes>
{
    private static readonly TimeSpan LongestOutage = TimeSpan.FromSeconds(30);

    [SkippableFact]
    public Task Robots_survive_SIGKILL_of_the_first_seed_node() => SurviveAsync(async traffic =>
    {
        var seed = cluster.Nodes[0];
        await HasRobotsAsync(seed);
        seed.Signal("KILL");
        await traffic.ProgressAsync();
        await cluster.RestartAsync(seed);
    });

    [SkippableFact]
    public async Task A_lasers_map_survives_the_loss_of_its_node_and_another_robot_starts_from_it()
    {
        await cluster.StartAsync();
        var drive = OfficeLog.Drive;
        var log = OfficeLog.Drive.ToLog();
        foreach (var (number, step) in log.Steps.Index())
        {
            if (number == log.Steps.Count / 2)
                await KillTheHostAsync();
            using var http = RobotClient.Connect(new(cluster.Nodes[number % cluster.Nodes.Length].Url), null);
            await KillRun.SendAsync(new(http, "laser"), step, number);
        }

        var map = JsonNode.Parse(await cluster.Nodes[0].GetAsync("/v1/robots/laser/map?closures=true"));
        Assert.Contains(map["closures"]["accepted"].AsArray(), pair => (double)pair[0] < 50 && (double)pair[1] > 200);
        Assert.All(map["poses"].AsArray().Zip(drive.Path), pair =>
            Assert.InRange(
                OfficeLog.Distance(pair.Second, (double)pair.First["pose"][0], (double)pair.First["pose"][1]), 0, 0.1));
        await cluster.Nodes[1].SucceedAsync(HttpMethod.Put, "/v1/robots/guest", """{"map":"laser"}""");
        Assert.Equal(
            await cluster.Nodes[0].GetAsync("/v1/robots/laser/map.yaml"),
            await cluster.Nodes[2].GetAsync("/v1/robots/guest/map.yaml"));
        foreach (var robot in new[] { "laser", "guest" })
            await cluster.Nodes[0].SucceedAsync(HttpMethod.Delete, $"/v1/robots/{robot}");

        async Task KillTheHostAsync()
        {
            var loaded = await Task.WhenAll(cluster.Nodes.Select(node => node.GaugeAsync("rub_robots_loaded")));
            var host = Assert.Single(cluster.Nodes.Where((_, at) => loaded[at] > 0));
            host.Signal("KILL");
            await cluster.RestartAsync(host);
        }
    }

    [SkippableFact]
    public Task Robots_survive_a_rolling_restart_and_spread_out_again() => SurviveAsync(async _ =>
    {
        foreach (var node in cluster.Nodes)
        {
            node.Signal("TERM");
            Assert.Equal(0, await node.ExitCodeAsync());
            await cluster.RestartAsync(node);
        }
        await HasRobotsAsync(cluster.Nodes[^1]);
    });

    [SkippableFact]
    public Task Robots_survive_a_frozen_node_which_wakes_to_give_no_old_answer_and_rejoins() =>
        SurviveAsync(async traffic =>
        {
            var frozen = cluster.Oldest;
            traffic.Timeout = TimeSpan.FromSeconds(2);
            await HasRobotsAsync(frozen);
            await traffic.ProgressAsync();
            frozen.Signal("STOP");
            await traffic.ProgressAsync();

            // These wait in its socket, and are the first that it sees on waking with robots that have gone
            // on without it.
            var reads = traffic.Robots
                .Select(robot =>
                    (traffic.AnswersTo(robot).Count - 1, frozen.SendAsync(HttpMethod.Get, $"/v1/robots/{robot}")))
                .ToList();
            frozen.Signal("CONT");
            foreach (var (step, answer) in reads)
                if (await answer is (HttpStatusCode.OK, var body))
                    Assert.InRange((int)JsonNode.Parse(body)["step"], step, int.MaxValue);
            await cluster.RejoinedAsync(frozen);
        });

    [SkippableFact]
    public Task Robots_survive_a_crash_of_PostgreSQL_during_which_all_nodes_stay_and_steps_get_503() =>
        SurviveAsync(async traffic =>
        {
            const HttpStatusCode Unavailable = HttpStatusCode.ServiceUnavailable;
            var logged = cluster.Nodes.ToDictionary(node => node, node => node.Log.Length);
            postgres.Crash();
            try
            {
                // Time for each node to miss the database and to ask the others about it.
                await Task.Delay(TimeSpan.FromSeconds(2.5));
                Assert.All(cluster.Nodes, node => Assert.DoesNotContain("drops its robots", node.Log[logged[node]..]));
                foreach (var node in cluster.Nodes)
                {
                    await Wait.UntilAsync(
                        "readiness fails", async () => await node.StatusOfAsync("/health/ready") == Unavailable);
                    var next = traffic.AnswersTo(traffic.Robots[0]).Count;
                    var answer = await node.SendAsync(
                        HttpMethod.Put, Laps.Path(traffic.Robots[0], next), Laps.Bodies[next]);
                    Assert.Equal(Unavailable, answer.Status);
                    Assert.Equal(HttpStatusCode.OK, await node.StatusOfAsync("/health/live"));
                }
            }
            finally
            {
                postgres.Start();
            }
            await cluster.WholeAsync();
        });

    private static double[] PoseIn(string answer) =>
        [.. JsonNode.Parse(answer)["pose"].AsArray().Select(number => (double)number)];

    private static Task HasRobotsAsync(ProcessNode node) =>
        Wait.UntilAsync($"{node.Address} has robots", async () => await node.GaugeAsync("rub_robots_loaded") > 0);

    private async Task SurviveAsync(Func<Traffic, Task> failure)
    {
        try
        {
            await cluster.StartAsync();
            using var traffic = new Traffic(cluster.Nodes, robots: 9);
            await traffic.ProgressAsync();
            var start = traffic.Now;
            await failure(traffic);
            await traffic.ProgressAsync();
            var gap = traffic.LongestGap(start);
            await traffic.StopAsync();

            var steps = traffic.Robots.Sum(robot => traffic.AnswersTo(robot).Count);
            output.WriteLine($"{steps} steps; the longest wait between two was {gap.TotalSeconds:F1} s");
            Assert.InRange(gap, TimeSpan.Zero, LongestOutage);
            await CheckAndDeleteAsync(traffic);
            var password = new NpgsqlConnectionStringBuilder(cluster.Database).Password;
            Assert.All(cluster.Nodes, node => Assert.DoesNotContain(password, node.Log));
        }
        finally
        {
            Array.ForEach(cluster.Nodes, node => output.WriteLine($"\nThe log of {node.Address}:\n{node.Log}"));
        }
    }

    private async Task CheckAndDeleteAsync(Traffic traffic)
    {
        using var folder = new TempFolder();
        await using var undisturbed = await InnerNode.StartAsync("--data", folder.Path);
        var expected = await undisturbed.DriveAsync(
            "rover", 0, traffic.Robots.Max(robot => traffic.AnswersTo(robot).Count));
        foreach (var (place, robot) in traffic.Robots.Index())
        {
            var answers = traffic.AnswersTo(robot);
            var node = cluster.Nodes[place % cluster.Nodes.Length];
            // An answer holds the time that its step took, so one that was computed twice would differ.
            Assert.Equal(answers, await node.EventsAsync(robot, answers.Count));
            var rows =
                TestPostgres.Run(
                    cluster.Database, $"SELECT count(*) FROM rub.journal WHERE persistence_id = 'robot-{robot}'");
            Assert.Equal((long)answers.Count, rows);
            var found = PoseIn(answers[^1]);
            var wanted = PoseIn(expected[answers.Count - 1]);
            Assert.InRange(double.Hypot(found[0] - wanted[0], found[1] - wanted[1]), 0, 0.01);
            await node.SendAsync(HttpMethod.Delete, $"/v1/robots/{robot}");
        }
    }
}
