using Rub.Host.Api.Client;
using Rub.Host.Tests.Service.Support;
using Rub.Perception.Formats;

namespace Rub.Benchmarks.Service;

internal static class Growth
{
    private const int Rows = 5;

    public static async Task RunAsync(SlamLog log, string folder)
    {
        using var server = await ServerProcess.StartAsync(folder);
        await ServerProcess.WaitUntilReadyAsync(server.Http);
        var robot = new RobotClient(server.Http, "robot");
        MarkdownTable.Header("steps", "factors", "resident MB", "store MB", "store bytes a step", "step p50 ms");
        foreach (var part in Enumerable.Range(0, log.Steps.Count).Chunk(int.Max(1, log.Steps.Count / Rows)))
        {
            var times = new Timings();
            foreach (var number in part)
                await times.TimeAsync(() => KillRun.SendAsync(robot, log, number));
            server.Process.Refresh();
            var steps = part[^1] + 1;
            var stored = new DirectoryInfo(folder).GetFiles().Sum(file => file.Length);
            MarkdownTable.Row(
                $"{steps:N0}",
                $"{(await robot.StatusAsync(default)).Factors:N0}",
                $"{server.Process.WorkingSet64 >> 20:N0}",
                $"{stored >> 20:N0}",
                $"{stored / steps:N0}",
                times[50]);
        }
    }
}
