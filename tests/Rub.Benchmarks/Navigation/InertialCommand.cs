using System.CommandLine;
using System.Text.Json.Nodes;
using Rub.Benchmarks.Accuracy;
using Rub.Host.Tests.Support;
using Rub.Math.Navigation;
using Rub.Perception.Formats.SensorFolders;
using Rub.Perception.Formats.Text;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;
using Rub.Tests.Support;
using static Rub.Benchmarks.MarkdownTable;

namespace Rub.Benchmarks.Navigation;

/// <summary>Races GTSAM on sensor folders, or watches the memory of a long flight.</summary>
internal static class InertialCommand
{
    public static Command Create()
    {
        Argument<string[]> folders =
            new("FOLDER") { Description = "Sensor folders with positions.csv. Without any: the long flight." };
        Option<string> driver = new("--driver")
        {
            Description =
                "A program that replays a folder with GTSAM: FOLDER YAW_DEGREES, the four noise densities, "
                + "and OUT.tum.",
        };
        Option<int> runs =
            new("--runs") { DefaultValueFactory = _ => 7, Description = "Each runner's median is shown." };
        var command = new Command("inertial", "Time the fusion of an IMU with fixes.") { folders, driver, runs };
        command.SetAction(parsed =>
        {
            if (parsed.GetValue(folders) is { Length: > 0 } named)
                Race(named, parsed.GetRequiredValue(driver), parsed.GetValue(runs));
            else
                Endure();
        });
        return command;
    }

    private static void Race(string[] folders, string driver, int runs)
    {
        Header(
            "run", "GTSAM's update, ms", "Rub's, `--no-settle`", "times faster", "GTSAM's cycle, ms", "Rub's, defaults",
            "times faster");
        foreach (var folder in folders)
        {
            using var unpacked = Unpacked(folder);
            var imu = RigFile.Read(TextFile.Find(folder, "rig.json")).Imu;
            // GTSAM must be told a heading, and gets the one that it is quickest with.
            var heading = Enumerable.Range(0, 6)
                .Select(sixth => 60 * sixth)
                .MinBy(degrees => Cycle(Peer(driver, unpacked, imu, degrees)));
            var rounds = Enumerable.Range(0, runs)
                .Select(_ => (
                    Peer: Peer(driver, unpacked, imu, heading),
                    Linear: Replays.Run(folder, "--no-settle"),
                    Usual: Replays.Run(folder)))
                .ToArray();
            var theirUpdate = Median(rounds.Select(round => Update(round.Peer)));
            var ourUpdate = Median(rounds.Select(round => Update(round.Linear)));
            var theirCycle = Median(rounds.Select(round => Cycle(round.Peer)));
            var ourCycle = Median(rounds.Select(round => Cycle(round.Usual)));
            Row(
                Path.GetFileName(Path.TrimEndingDirectorySeparator(folder)), Figure(theirUpdate), Figure(ourUpdate),
                Figure(theirUpdate / ourUpdate), Figure(theirCycle), Figure(ourCycle), Figure(theirCycle / ourCycle));
        }
    }

    private static void Endure()
    {
        Header("minutes at 200 Hz, `--retain 100`", "MB", "× real time", "update p50, ms", "error, m", "NEES");
        foreach (var minutes in (int[])[20, 60, 180])
        {
            using var folder = new TempFolder();
            OutingFolder.Write(
                new InertialScenario(SimulatedPaths.Flight(seed: 1), 60 * minutes) { ImuRate = 200 }, folder.Path);
            var timed = Replays.Run(folder.Path, "--retain", "100");
            var scored = Replays.Run(folder.Path, "--retain", "100", "--groundtruth", folder["groundtruth.tum"]);
            Row(
                $"{minutes}",
                Figure((double)timed["peakMemoryMb"]),
                Figure((double)timed["realTimeFactor"]),
                $"{(double)timed["update"]["p50Ms"]:N3}",
                $"{(double)scored["error"]["rmse"]:N3}",
                Figure((double)scored["nees"]));
        }
    }

    private static TempFolder Unpacked(string folder)
    {
        var copy = new TempFolder();
        foreach (var name in (string[])["imu.csv", "positions.csv"])
        {
            using var text = TextFile.Open(TextFile.Find(folder, name));
            copy.Write(name, text.ReadToEnd());
        }
        return copy;
    }

    private static JsonNode Peer(string driver, TempFolder folder, Imu imu, int degrees) => JsonNode.Parse(Shell.Run(
        driver, folder.Path, $"{degrees}", $"{imu.GyroNoise}", $"{imu.AccelNoise}", $"{imu.GyroWalk}",
        $"{imu.AccelWalk}", folder["out.tum"]));

    private static double Update(JsonNode summary) => (double)summary["update"]["totalMs"];

    private static double Cycle(JsonNode summary) => (double)summary["cycleTotalMs"];

    private static double Median(IEnumerable<double> figures) => RunSummary.Percentile([.. figures.Order()], 50);
}
