using Rub.Host.Api.Client;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Wire;

namespace Rub.Host.Tests.Service.Support;

/// <summary>
/// Sends a log of scans, as fast as it is answered, to a service that is killed at even intervals during a step.
/// </summary>
internal static class ScanKillRun
{
    /// <returns>The final trajectory and status.</returns>
    public static async Task<(Pose2[] Poses, StatusAnswer Status)> RunAsync(SlamLog log, int kills, string folder)
    {
        var server = await ServerProcess.StartAsync(folder);
        try
        {
            var interval = log.Steps.Count / (kills + 1) + 1;
            foreach (var (number, step) in log.Play().Index())
            {
                if (number > 0 && number % interval == 0)
                {
                    Task sending = KillRun.SendAsync(
                        new(server.Http, "killed") { RetryTimeout = TimeSpan.Zero }, step, number);
                    server.Kill();
                    await sending.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                    var next = await ServerProcess.StartAsync(folder);
                    server.Dispose();
                    server = next;
                }
                // A step that was lost would leave a gap, which is refused.
                await KillRun.SendAsync(Robot(), step, number);
            }
            var map = await Robot().MapAsync(default);
            var poses = map.Poses.Select(entry => Value.FromArray(ValueKind.Pose2, [.. entry.Pose.Items]).AsPose2());
            return ([.. poses], await Robot().StatusAsync(default));
        }
        finally
        {
            server.Dispose();
        }

        RobotClient Robot() => new(server.Http, "killed");
    }
}
