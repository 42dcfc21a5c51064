using System.Diagnostics;
using Rub.Host.Api.Client;
using Rub.Perception.Formats;
using Rub.Perception.Wire;

namespace Rub.Host.Tests.Service.Support;

/// <summary>
/// Sends a log to a service that is killed at random moments within steps, and then sends it undisturbed.
/// </summary>
/// <param name="StoredUnanswered">Kills that fell between a step's write and its answer.</param>
/// <param name="Distance">Between the two runs' final positions.</param>
internal sealed record KillRun(int Lost, int Doubled, int Unanswered, int StoredUnanswered, double Distance)
{
    public static async Task<KillRun> RunAsync(SlamLog log, int kills, int seed, string folder, params string[] flags)
    {
        var random = new Random(seed);
        var fatal = Enumerable.Range(2, log.Steps.Count - 2).OrderBy(_ => random.Next()).Take(kills).ToHashSet();
        var result = new KillRun(0, 0, 0, 0, 0);
        var factors = new List<long>();
        var roundTrip = TimeSpan.Zero;
        foreach (var (_, frame) in log.Steps)
            factors.Add(factors.DefaultIfEmpty(-1)
                .Last() + frame.Factors.Length + frame.Sightings.Length + (frame.Odometry is null ? 0 : 1));

        var server = await ServerProcess.StartAsync(folder, flags);
        try
        {
            for (var number = 0; number < log.Steps.Count; number++)
            {
                if (fatal.Contains(number))
                    await KillDuringAsync(number);
                var started = Stopwatch.GetTimestamp();
                await SendAsync(Robot("killed"), log, number);
                roundTrip = Stopwatch.GetElapsedTime(started);
            }
            for (var number = 0; number < log.Steps.Count; number++)
                await SendAsync(Robot("undisturbed"), log, number);
            var killed = await Robot("killed").StatusAsync(default);
            var undisturbed = await Robot("undisturbed").StatusAsync(default);
            var offsets = killed.Pose.Items.Zip(undisturbed.Pose.Items, (a, b) => a - b)
                .Take(killed.Pose.Items.Count == 3 ? 2 : 3);
            return result with
            {
                Doubled = result.Doubled + (killed.Factors == undisturbed.Factors ? 0 : 1),
                Distance = double.Sqrt(offsets.Sum(offset => offset * offset)),
            };
        }
        finally
        {
            server.Dispose();
        }

        RobotClient Robot(string id) => new(server.Http, id);

        async Task KillDuringAsync(int number)
        {
            var started = Stopwatch.GetTimestamp();
            var moment = random.NextDouble() * roundTrip;
            var sending = SendAsync(new(server.Http, "killed") { RetryTimeout = TimeSpan.Zero }, log, number);
            while (Stopwatch.GetElapsedTime(started) < moment)
                Thread.Yield();
            server.Kill();
            await sending.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            var next = await ServerProcess.StartAsync(folder, flags);
            server.Dispose();
            server = next;

            var status = await Robot("killed").StatusAsync(default);
            var acknowledged = sending.IsCompletedSuccessfully ? number : number - 1;
            result = new(
                result.Lost + int.Max(0, acknowledged - status.Step),
                result.Doubled + (status.Step > number || status.Factors != factors[status.Step] ? 1 : 0),
                result.Unanswered + number - acknowledged,
                result.StoredUnanswered + int.Max(0, status.Step - acknowledged),
                0);
        }
    }

    /// <summary>One step of a log, with no intent before it.</summary>
    public static Task SendAsync(RobotClient robot, SlamLog log, int number) =>
        SendAsync(robot, log.Steps[number], number);

    public static Task<StepAnswer> SendAsync(RobotClient robot, LogStep step, int number) => number == 0
        ? robot.CreateAsync(FrameEncoder.Create(step.Frame, new(), null), default)
        : robot.StepAsync(number, FrameEncoder.Step(step.Frame, number, null), default);
}
