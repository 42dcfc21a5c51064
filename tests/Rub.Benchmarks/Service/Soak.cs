using System.Diagnostics;
using Rub.Host.Api.Client;
using Rub.Host.Tests.Service.Support;
using Rub.Perception.Formats;
using Rub.Perception.Wire;

namespace Rub.Benchmarks.Service;

internal static class Soak
{
    private const int Robots = 20;

    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(100);

    public static async Task RunAsync(SlamLog log, string folder)
    {
        using var server = await ServerProcess.StartAsync(folder);
        await ServerProcess.WaitUntilReadyAsync(server.Http);
        var times = new Timings();
        var errors = 0;
        var clock = Stopwatch.StartNew();
        var busyBefore = server.Process.TotalProcessorTime;
        await Task.WhenAll(Enumerable.Range(0, Robots).Select(async index =>
        {
            // With no patience, nothing is sent again, and so no error is hidden.
            var robot = new RobotClient(server.Http, $"robot-{index}") { RetryTimeout = TimeSpan.Zero };
            for (var number = 0; number < log.Steps.Count; number++)
                try
                {
                    if (log.Steps[number].Frame.Odometry is { } action)
                        await robot.IntendAsync(FrameEncoder.Intent(action), default);
                    if ((number + (double)index / Robots) * Period - clock.Elapsed is { Ticks: > 0 } early)
                        await Task.Delay(early);
                    await times.TimeAsync(() => KillRun.SendAsync(robot, log, number));
                }
                catch (Exception error) when (error is ProblemException or IOException)
                {
                    Interlocked.Increment(ref errors);
                }
        }));
        server.Process.Refresh();
        MarkdownTable.Header(
            "robots", "seconds", "steps", "errors", "p50 ms", "p99 ms", "longest ms", "of one core", "peak MB");
        MarkdownTable.Row(
            $"{Robots}",
            $"{clock.Elapsed.TotalSeconds:N0}",
            $"{times.Count:N0}",
            $"{errors}",
            times[50],
            times[99],
            times[100],
            $"{(server.Process.TotalProcessorTime - busyBefore) / clock.Elapsed:P0}",
            $"{server.Process.PeakWorkingSet64 >> 20}");
        Console.Error.WriteLine(server.Log);
    }
}
