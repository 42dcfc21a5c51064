using System.Net;
using System.Text.Json.Nodes;
using Npgsql;
using Rub.Actors.Storage.Postgres;
using Rub.Host.Settings;
using Rub.Host.Tests.Cluster.Support;

namespace Rub.Host.Tests.Cluster;

/// <summary>
/// The worst that a cluster could do: two services that know nothing of each other hold the same robot.
/// </summary>
public sealed class IncarnationTests(TestPostgres postgres) : IClassFixture<TestPostgres>
{
    [SkippableFact]
    public async Task Of_two_incarnations_only_one_commits_a_step()
    {
        var database = postgres.NewDatabase();
        await using Loner stale = await Loner.StartAsync(database), fresh = await Loner.StartAsync(database);

        // Each robot is loaded on the first, and then meets its fate on the second. Both take snapshots on the way.
        foreach (var robot in (string[])["stepped", "deleted", "reborn"])
        {
            await stale.DriveAsync(robot, 0, 4);
            await fresh.DriveAsync(robot, 5, 9);
        }
        await fresh.SucceedAsync(HttpMethod.Delete, "/v1/robots/deleted");
        await fresh.SucceedAsync(HttpMethod.Delete, "/v1/robots/reborn");
        await fresh.DriveAsync("reborn", 0, 1);

        foreach (var (robot, then) in new[] { ("stepped", 409), ("deleted", 404), ("reborn", 409) })
            Assert.Equal(then, (int)(await RefusedOnceAsync(stale, robot, 5)).Status);
        Assert.Equal(9, (int)JsonNode.Parse(await stale.GetAsync("/v1/robots/stepped"))["step"]);
        Assert.Equal(1, (int)JsonNode.Parse(await stale.GetAsync("/v1/robots/reborn"))["step"]);
    }

    [SkippableFact]
    public async Task A_process_that_lost_its_lock_to_another_answers_nothing_and_then_loads_all_again()
    {
        var database = postgres.NewDatabase();
        await using var node = await InnerNode.StartAsync("--postgres", database);
        foreach (var robot in (string[])["stepped", "deleted"])
            await node.DriveAsync(robot, 0, 4);

        await using (var thief = PostgresDatabase.Parse(database).Session())
        {
            await thief.OpenAsync();
            await using var steal = new NpgsqlCommand($"""
                SELECT pg_terminate_backend(pid), pg_advisory_lock_shared({PostgresLease.Key(Lease.Store)})
                FROM pg_locks JOIN pg_stat_activity USING (pid)
                WHERE locktype = 'advisory' AND datname = current_database()
                """, thief);
            await steal.ExecuteNonQueryAsync();
            await using var other = await Loner.StartAsync(database);
            await other.DriveAsync("stepped", 5, 9);
            await other.DriveAsync("new", 0, 0);
            await other.SucceedAsync(HttpMethod.Delete, "/v1/robots/deleted");
            await Wait.UntilAsync("it says who has the store", async () =>
                (await node.SendAsync(HttpMethod.Get, "/v1/robots/stepped")).Body.Contains("another process holds"));
        }
        await node.ReadyAsync();

        Assert.Equal(
            HttpStatusCode.OK,
            (await node.SendAsync(HttpMethod.Put, Laps.Path("stepped", 10), Laps.Bodies[10])).Status);
        Assert.Equal(HttpStatusCode.NotFound, await node.StatusOfAsync("/v1/robots/deleted"));
        Assert.Contains("""[{"id":"new"},{"id":"stepped"}]""", await node.GetAsync("/v1/robots"));
    }

    [SkippableFact]
    public async Task A_database_that_has_lost_steps_makes_the_robot_send_them_again_and_gets_no_gap()
    {
        var database = postgres.NewDatabase();
        await using var node = await InnerNode.StartAsync("--postgres", database);
        await node.DriveAsync("rover", 0, 5);
        TestPostgres.Run(
            database, "DELETE FROM rub.journal WHERE persistence_id = 'robot-rover' AND sequence_number > 4");

        var refusal = await RefusedOnceAsync(node, "rover", 6);
        Assert.Equal(4, (int)JsonNode.Parse(refusal.Body)["nextStep"]);
        await node.DriveAsync("rover", 4, 6);
    }

    [SkippableFact]
    public async Task A_writer_frozen_before_its_commit_does_not_block_its_successor_for_good()
    {
        var database = postgres.NewDatabase();
        await using var successor = await Loner.StartAsync(database);
        await successor.DriveAsync("rover", 0, 0);
        await using var frozen = new NpgsqlConnection(PostgresDatabase.Parse(database).Pooled);
        await frozen.OpenAsync();
        await using var write = new NpgsqlCommand("""
            BEGIN;
            INSERT INTO rub.journal (persistence_id, sequence_number, deleted, created, message)
            VALUES ('robot-rover', 2, false, 0, '')
            """, frozen);
        await write.ExecuteNonQueryAsync();

        await successor.DriveAsync("rover", 1, 1);
        write.CommandText = "COMMIT";
        await Assert.ThrowsAnyAsync<NpgsqlException>(write.ExecuteNonQueryAsync);
    }

    /// <summary>
    /// Sends a step with a body of its own, requires that the store refuses it, and gives the next answer.
    /// </summary>
    private static async Task<(HttpStatusCode Status, string Body)> RefusedOnceAsync(Node node, string robot, int step)
    {
        var path = Laps.Path(robot, step);
        var body = Laps.Bodies[2];
        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await node.SendAsync(HttpMethod.Put, path, body)).Status);
        return await node.InsistAsync(HttpMethod.Put, path, body);
    }

    /// <summary>It shares the store as a node does, but has all robots to itself.</summary>
    private sealed class Loner : Node, IAsyncDisposable
    {
        private PostgresStore store;
        private Microsoft.AspNetCore.Builder.WebApplication service;

        public static async Task<Loner> StartAsync(string database)
        {
            var node = new Loner();
            node.store = await PostgresStore.OpenAsync(PostgresDatabase.Parse(database), shared: true, Assert.Fail);
            var flags = new Dictionary<string, string>
            {
                ["urls"] = node.Url,
                ["snapshot-steps"] = "2",
                ["log-level"] = "error",
            };
            var settings = ServeSettings.Read(null, setting => flags.GetValueOrDefault(setting.Key), _ => null);
            node.service = Api.Service.Build(settings, node.store);
            await node.service.StartAsync();
            await node.ReadyAsync();
            return node;
        }

        public async ValueTask DisposeAsync()
        {
            await service.StopAsync();
            await service.DisposeAsync();
            await store.DisposeAsync();
        }

        protected override void RequireRunning() =>
            Assert.False(service.Lifetime.ApplicationStopping.IsCancellationRequested);
    }
}
