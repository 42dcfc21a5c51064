using System.CommandLine;
using System.Diagnostics;
using System.Globalization;
using Rub.Host.Api.Client;
using Rub.Host.Reports;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Wire;
using Rub.Tests.Support;

namespace Rub.Benchmarks.Service;

/// <summary>
/// Sends a long patrol to a service with limited history, which is killed within the last step of each tenth.
/// </summary>
internal sealed class Endurance(string folder, int historySteps) : IDisposable
{
    private const int Parts = 10, Recoveries = 3;

    private ServerProcess server;

    private RobotClient Robot => new(server.Http, "patrol") { RetryTimeout = TimeSpan.Zero };

    public static Command Create()
    {
        var steps = new Option<int>("--steps") { DefaultValueFactory = _ => 1_000_000 };
        var history = new Option<int>("--history-steps") { DefaultValueFactory = _ => 36_000 };
        var log = new Option<string>("--log")
        {
            Description = "A planar g2o file of odometry and points, in order of steps.",
        };
        var plot = new Option<string>("--plot") { Description = "Write the figures here, as SVG." };
        var command = new Command("endurance", "Memory, store, recovery and latency over a long patrol.")
        {
            steps,
            history,
            log,
            plot,
        };
        command.SetAction(async (parsed, _) =>
        {
            using var folder = new TempFolder();
            using var run = new Endurance(folder.Path, parsed.GetValue(history));
            var frames =
                parsed.GetValue(log) is { } path
                    ? Read(path)
                    : new Patrol(PatrolKind.Landmarks, 1).Steps().Select(step => step.Frame);
            var parts = await run.RunAsync(frames.Take(parsed.GetValue(steps)), parsed.GetValue(steps) / Parts);
            if (parsed.GetValue(plot) is { } file)
                await File.WriteAllTextAsync(file, Plot(parts), CancellationToken.None);
        });
        return command;
    }

    public void Dispose() => server?.Dispose();

    /// <summary>A step at a time, since the whole of such a log would take gigabytes.</summary>
    private static IEnumerable<Frame> Read(string path)
    {
        var frame = ArtificialFactors.FirstStep(0, Pose2.Identity).Frame;
        var pose = "0";
        foreach (var words in File.ReadLines(path).Select(line => line.Split(' ')))
        {
            var isSighting = words[0] == "EDGE_SE2_XY";
            if (words[isSighting ? 1 : 2] is var own && own != pose)
            {
                yield return frame;
                frame = new();
                pose = own;
            }
            double[] value = [.. words[3..6].Select(word => double.Parse(word, CultureInfo.InvariantCulture))];
            var point = new Observation(PointModel.Planar, new(value[0], value[1], 0), Patrol.SightNoise);
            frame = isSighting
                ? frame with { Sightings = frame.Sightings.Add(new(words[2], point)) }
                : frame with { Odometry = new(new Pose2(value[0], value[1], value[2]), Patrol.MotionNoise) };
        }
        yield return frame;
    }

    private static string Plot(List<Part> parts)
    {
        Chart[] charts =
        [
            Of("Resident memory", "MB", part => part.ResidentMb), Of("Store", "MB", part => part.StoreMb),
            Of("Recovery", "ms", part => part.RecoveryMs), Of("A step's p99", "ms", part => part.TailMs),
        ];
        var placed = charts.Select(
            (chart, at) => chart.ToSvg()
                .Replace("<svg ", $"<svg x='{at % 2 * 542}' y='{at / 2 * 340}' width='542' height='340' "));
        return "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 1084 680'><rect width='1084' height='680' "
            + $"fill='#fff'/>{string.Concat(placed)}</svg>";

        Chart Of(string title, string unit, Func<Part, double> figure)
        {
            (double, double)[] points = [.. parts.Select(part => (part.Steps / 1000.0, figure(part)))];
            // Two unseen points make the axis begin at zero, and leave room above.
            Series range = new("", "#ffffff", [(0, 0), (0, 1.3 * parts.Max(figure))], Mark.Dots) { Width = 0 };
            return new(title, "steps, thousands", unit,
                [range, new("", Series.Blue, points), new("", Series.Blue, points, Mark.Dots) { Width = 3 }]);
        }
    }

    private async Task<List<Part>> RunAsync(IEnumerable<Frame> frames, int stepsInPart)
    {
        await StartAsync();
        MarkdownTable.Header(
            "steps", "factors", "peak resident MB", "store MB", "recovery ms", "step p50 ms", "p99 ms");
        var parts = new List<Part>();
        var times = new List<double>();
        foreach (var (number, frame) in frames.Index())
        {
            if ((number + 1) % stepsInPart == 0)
            {
                parts.Add(await EndPartAsync(number, frame, [.. times.Order()]));
                times.Clear();
            }
            var started = Stopwatch.GetTimestamp();
            await SendAsync(number, frame);
            times.Add(Stopwatch.GetElapsedTime(started).TotalMilliseconds);
        }
        return parts;
    }

    private async Task<Part> EndPartAsync(int number, Frame frame, double[] times)
    {
        server.Process.Refresh();
        var resident = server.Process.PeakWorkingSet64;
        var stored = new DirectoryInfo(folder).GetFiles().Sum(file => file.Length);
        var sending = SendAsync(number, frame);
        server.Kill();
        await ((Task)sending).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        // One load takes too short a time to be steady, so it is the median of several, each in a new process.
        List<double> recoveries = [];
        StatusAnswer status = null;
        while (recoveries.Count < Recoveries)
        {
            await StartAsync();
            var started = Stopwatch.GetTimestamp();
            status = await Robot.StatusAsync(default);
            recoveries.Add(Stopwatch.GetElapsedTime(started).TotalMilliseconds);
        }
        if (status.Step < (sending.IsCompletedSuccessfully ? number : number - 1))
            throw new InvalidOperationException(
                $"the robot came back at step {status.Step}, though it was sent step {number}");
        var part = new Part(
            number + 1, resident / 1048576.0, stored / 1048576.0, recoveries.Order().ElementAt(Recoveries / 2),
            times[times.Length * 99 / 100]);
        MarkdownTable.Row(
            $"{part.Steps:N0}",
            $"{status.Retained.Factors:N0}",
            $"{part.ResidentMb:F0}",
            $"{part.StoreMb:F1}",
            $"{part.RecoveryMs:F0}",
            $"{times[times.Length / 2]:F2}",
            $"{part.TailMs:F2}");
        return part;
    }

    private async Task StartAsync()
    {
        server?.Dispose();
        server = await ServerProcess.StartAsync(folder, "--history-steps", $"{historySteps}");
        await ServerProcess.WaitUntilReadyAsync(server.Http);
    }

    private Task<StepAnswer> SendAsync(int number, Frame frame) => number == 0
        ? Robot.CreateAsync(FrameEncoder.Create(frame, new() { Retain = Retention.Map }, null), default)
        : Robot.StepAsync(number, FrameEncoder.Step(frame, number, null), default);

    private sealed record Part(int Steps, double ResidentMb, double StoreMb, double RecoveryMs, double TailMs);
}
