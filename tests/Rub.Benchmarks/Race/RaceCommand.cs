using System.CommandLine;

namespace Rub.Benchmarks.Race;

/// <summary>One way of running a log.</summary>
internal sealed record Runner(string Name, Func<string, string[]> Command);

/// <summary>Every runner's figures on one log.</summary>
internal sealed record Heat(string Log, Dictionary<string, RunFigures> Runs)
{
    private const double CostTolerance = 1.01;

    public bool HasGtsam => RaceCommand.GtsamRunners.Any(Runs.ContainsKey);

    /// <summary>The least of a figure over GTSAM's settings.</summary>
    public double GtsamBest(Func<RunFigures, double> figure) =>
        Runs.Keys.Where(Counts).Min(runner => figure(Runs[runner]));

    /// <summary>Whether it is one of GTSAM's settings, and no quicker only for leaving the map worse.</summary>
    public bool Counts(string runner) => RaceCommand.GtsamRunners.Contains(runner)
        || (RaceCommand.LaxGtsamRunners.Contains(runner)
            && Runs[runner].Cost <= CostTolerance * RaceCommand.GtsamRunners.Min(other => Runs[other].Cost));
}

internal static class RaceCommand
{
    public const string Robot = "constant velocity",
        Settling = "defaults",
        Auto = "`--no-settle`",
        Isam2 = "isam2",
        Verified = "verified";

    private const string Gtsam = "GTSAM `--split --pose-last`", GtsamInOwnOrder = "GTSAM `--split`",
        GtsamSkipping = "GTSAM `--skip 10 --pose-last`", GtsamSkippingInOwnOrder = "GTSAM `--skip 10`";

    /// <summary>None of them is the quickest on every log.</summary>
    public static readonly string[] GtsamRunners = [Gtsam, GtsamInOwnOrder, GtsamSkipping, GtsamSkippingInOwnOrder];

    /// <summary>These relinearise so seldom that they may end far from the optimum, or fail.</summary>
    public static readonly string[] LaxGtsamRunners = ["GTSAM `--skip 100 --pose-last`", "GTSAM `--skip 100`"];

    private static readonly string[] Graphs =
        ["intel", "kitti_00", "manhattan", "victoria-park", "dlr", "parking-garage", "city10000", "sphere2500"];

    public static Command Create()
    {
        Argument<string[]> logs =
            new("LOG") { Description = "The logs; by default eight graphs and kitti00-tracks in RUB_DATA." };
        Option<string> driver =
            new("--driver")
            {
                Description = "The built Peer/isam2_replay.cpp. Without it the rival is --method isam2.",
            };
        Option<string> plot = new("--plot") { Description = "Also draw the update times into this SVG file." };
        var command = new Command("race", "Replay logs with Rub and its rivals in turn, and print the tables.")
        {
            logs,
            driver,
            plot,
        };
        command.SetAction(async (parsed, cancellation) =>
        {
            var paths = parsed.GetValue(logs) is { Length: > 0 } given ? given : StandardLogs();
            if (paths.Length == 0)
            {
                await Console.Error.WriteLineAsync("Name some logs, or set RUB_DATA to the folder of the public data.");
                return 2;
            }
            var heats = await RaceAsync(paths, [.. Runners(parsed.GetValue(driver))], cancellation);
            RaceReport.Print(heats);
            if (parsed.GetValue(plot) is { } file)
                await File.WriteAllTextAsync(file, RaceReport.Plot(heats), cancellation);
            return 0;
        });
        return command;
    }

    public static string[] StandardLogs() => Environment.GetEnvironmentVariable("RUB_DATA") is { } data
        ? [.. Graphs.Select(name => Path.Combine(data, "graphs", name + ".g2o")), Path.Combine(data, "kitti00-tracks")]
        : [];

    private static IEnumerable<Runner> Runners(string driver)
    {
        yield return new(Robot, log => Replay(log, "--action", "constant-velocity"));
        yield return new(Settling, log => Replay(log));
        yield return new(Auto, log => OneStep(log));
        if (driver is not null)
        {
            yield return new(Gtsam, log => Drive(log, "--split", "--pose-last"));
            yield return new(GtsamInOwnOrder, log => Drive(log, "--split"));
        }
        yield return new(Isam2, log => OneStep(log, "--method", "isam2"));
        if (driver is not null)
        {
            yield return new(GtsamSkipping, log => Drive(log, "--skip", "10", "--pose-last"));
            yield return new(GtsamSkippingInOwnOrder, log => Drive(log, "--skip", "10"));
            yield return new(LaxGtsamRunners[0], log => Drive(log, "--skip", "100", "--pose-last"));
            yield return new(LaxGtsamRunners[1], log => Drive(log, "--skip", "100"));
        }
        yield return new("`--no-lift`", log => OneStep(log, "--no-lift"));
        if (OperatingSystem.IsLinux())
            yield return new("one core", log => ["taskset", "--cpu-list", "0", .. OneStep(log)]);
        yield return new(Verified, log => Replay(log, "--verify", "500"));

        static string[] Replay(string log, params string[] flags) =>
            [RunFigures.Rub, "replay", log, "--json", .. flags];

        // GTSAM takes one linearised step too.
        static string[] OneStep(string log, params string[] flags) => Replay(log, ["--no-settle", .. flags]);

        string[] Drive(string log, params string[] flags) =>
            [driver, log, .. flags, .. Directory.Exists(log) ? ["--hold-landmarks"] : Array.Empty<string>()];
    }

    private static async Task<List<Heat>> RaceAsync(string[] logs, Runner[] runners, CancellationToken cancellation)
    {
        List<Heat> heats = [];
        foreach (var log in logs)
        {
            var heat = new Heat(Path.GetFileNameWithoutExtension(Path.TrimEndingDirectorySeparator(log)), []);
            foreach (var runner in runners)
            {
                try
                {
                    heat.Runs[runner.Name] = await RunFigures.MeasureAsync(runner.Command(log), cancellation);
                    await Console.Error.WriteLineAsync($"{heat.Log}, {runner.Name}: {heat.Runs[runner.Name]}");
                }
                catch (InvalidOperationException failure) when (LaxGtsamRunners.Contains(runner.Name))
                {
                    await Console.Error.WriteLineAsync(failure.Message);
                }
            }
            heats.Add(heat);
        }
        return heats;
    }
}
