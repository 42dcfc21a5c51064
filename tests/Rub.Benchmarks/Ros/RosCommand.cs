using System.CommandLine;
using System.Diagnostics;
using Rub.Host.Tests.Ros.Support;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;
using Rub.Tests.Support;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Ros;

/// <summary>The time from a scan's publication to its pose, as a peer on Fast DDS sees it.</summary>
internal static class RosCommand
{
    private const int Beams = 1080, Rate = 40;

    // In metres a second.
    private const double Speed = 1;

    public static Command Create()
    {
        Option<double> minutes = new("--minutes") { DefaultValueFactory = _ => 5 };
        var command = new Command("ros", $"Play scans of {Beams:N0} beams at {Rate} Hz to `rub ros`.") { minutes };
        command.SetAction((parsed, _) => RunAsync((int)(60 * Rate * parsed.GetValue(minutes))));
        return command;
    }

    private static async Task RunAsync(int count)
    {
        var laps = Enumerable.Repeat(Building.OfficeLap.Skip(1), count / 1000 + 1).SelectMany(lap => lap);
        var drive = new LaserDrive([.. LaserDrive.Along([new(0, 0), .. laps], Speed / Rate).Take(count)])
        {
            Laser = new(-0.75 * double.Pi, 1.5 * double.Pi / (Beams - 1), 0.05, 30, [.. new float[Beams]]),
        };
        var readings = drive.Readings().ToList();
        using var folder = new TempFolder();
        using var network = new OwnNetwork();
        using var peer = new RosPeer(network);
        using var node = await NodeProcess.StartAsync(network, peer, folder.Path);
        peer.SendLink("tf_static", default, "base_link", "laser", Pose2.Identity);
        await Task.Delay(TimeSpan.FromSeconds(2));

        var start = DateTimeOffset.UtcNow.ToUnixTimeSeconds();
        var busy = node.Process.TotalProcessorTime;
        var clock = Stopwatch.StartNew();
        foreach (var (number, reading) in readings.Index())
        {
            var due = TimeSpan.FromSeconds((double)number / Rate);
            if (due - clock.Elapsed is { Ticks: > 0 } early)
                Thread.Sleep(early);
            peer.SendLink("tf", Stamp.Of(start + due.TotalSeconds), "odom", "base_link", reading.Wheels.Value);
            peer.SendScan(Stamp.Of(start + due.TotalSeconds), "laser", reading.Scan);
        }
        node.Process.Refresh();
        var cores = (node.Process.TotalProcessorTime - busy) / clock.Elapsed;
        await Task.Delay(TimeSpan.FromSeconds(2));

        var answers = peer.On("pose");
        double[] times = [.. answers.Select(answer => answer[9] / 1000).Order()];
        var worst = answers.Max(
            answer => (answer.PoseAt(2).Position
                - drive.Path[(int)double.Round((answer.Stamp.Seconds - start) * Rate)].Position).Length);
        var stored = Directory.EnumerateFiles(folder.Path).Sum(file => new FileInfo(file).Length);
        Header(
            "scans", "without a pose", "p50, ms", "p99", "longest", "cores", "peak MB", "store, MB", "worst error, m");
        Row(
            $"{count:N0}",
            $"{count - answers.Count:N0}",
            Figure(RunSummary.Percentile(times, 50)),
            Figure(RunSummary.Percentile(times, 99)),
            Figure(times[^1]),
            Figure(cores),
            Figure(node.Process.PeakWorkingSet64 / 1048576.0),
            Figure(stored / 1048576.0),
            $"{worst:N3}");
        await Console.Error.WriteLineAsync(node.Log);
    }
}
