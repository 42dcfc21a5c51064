using System.Diagnostics;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Api.Client;
using Rub.Host.Tests.Service.Support;
using Rub.Perception.Formats;
using Rub.Perception.Wire;

namespace Rub.Benchmarks.Service;

internal static class Recovery
{
    public static async Task RunAsync(SlamLog log, string folder)
    {
        Vector before;
        using (var server = await ServerProcess.StartAsync(folder))
        {
            var robot = new RobotClient(server.Http, "robot");
            for (var number = 0; number < log.Steps.Count; number++)
                await KillRun.SendAsync(robot, log, number);
            before = (await robot.MapAsync(default)).Poses[^1].Pose;
        }

        MarkdownTable.Header($"{log.Steps.Count:N0} steps", "seconds", "last pose moved, m", "its sigma, m");
        await LoadAsync("from the start of the process", waitUntilReady: false);
        await LoadAsync("in a service that is ready", waitUntilReady: true);
        foreach (var file in Directory.GetFiles(folder, SqliteStore.SnapshotFile + "*"))
            File.Delete(file);
        await LoadAsync("the same, with no snapshot", waitUntilReady: true);

        async Task LoadAsync(string name, bool waitUntilReady)
        {
            var clock = Stopwatch.StartNew();
            using var server = await ServerProcess.StartAsync(folder);
            if (waitUntilReady)
            {
                await ServerProcess.WaitUntilReadyAsync(server.Http);
                clock.Restart();
            }
            var robot = new RobotClient(server.Http, "robot");
            var covariance = (await robot.StatusAsync(default)).Covariance.Items;
            var seconds = clock.Elapsed.TotalSeconds;
            var after = (await robot.MapAsync(default)).Poses[^1].Pose;
            var moved = double.Hypot(after.Items[0] - before.Items[0], after.Items[1] - before.Items[1]);
            var sigma = double.Sqrt(covariance[0].Items[0] + covariance[1].Items[1]);
            MarkdownTable.Row(name, MarkdownTable.Figure(seconds), $"{moved:G2}", MarkdownTable.Figure(sigma));
        }
    }
}
