using System.IO.Compression;
using Rub.Host.Tests.Support;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Laser;

public sealed class LaserReplayTests : IDisposable
{
    private static readonly string Sample = TestData.InRepository("samples/office.clf");
    private static readonly string SampleRelations = TestData.InRepository("samples/office.relations");

    // Format 1 of a saved map, made from the sample. It is never made again.
    private static readonly string SavedMap = TestData.InRepository("tests/Rub.Host.Tests/Laser/map-format-1.rub");

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void The_sample_is_what_the_simulator_writes()
    {
        Assert.Equal(OfficeLog.Carmen(OfficeLog.Drive), File.ReadAllText(Sample));
        Assert.Equal(OfficeLog.Relations(OfficeLog.Drive), File.ReadAllText(SampleRelations));
    }

    [Fact]
    public async Task The_sample_gives_a_map_and_a_pose_for_every_scan_under_its_own_stamp()
    {
        var json =
            await Cli.JsonAsync(
                "replay", Sample, "--relations", SampleRelations, "--out", folder.Path, "--verify", "50", "--converge");

        Assert.InRange((double)json["relations"]["translation"], 1e-4, 0.015);
        Assert.InRange((double)json["relations"]["rotationDeg"], 1e-3, 0.1);
        Assert.Equal(File.ReadLines(SampleRelations).Count(), (int)json["relations"]["count"]);
        Assert.InRange((double)json["verify"]["maxMeanDiff"], 0, 1e-6);
        Assert.Equal((int)json["scans"]["closures"], (int)json["robust"]["accepted"] + (int)json["robust"]["rejected"]);
        Assert.Equal(
            1000 * (OfficeLog.Drive.Path.Count - 1) * LaserDrive.Interval / (double)json["cycleTotalMs"],
            (double)json["realTimeFactor"],
            1e-6);
        Assert.Equal(
            LogReader.Read(Sample).Steps.Select(step => step.Time),
            TrajectoryFile.Read(folder["trajectory.tum"]).Select(row => row.Time));
        Assert.InRange(WorstError(OfficeLog.Drive), 0, 0.08);
        Assert.Equal((int)json["scans"]["kept"], MapFile.Read(folder["map.rub"]).Scans.Length);
        Assert.StartsWith("P5\n", File.ReadAllText(folder["map.pgm"]));
        Assert.StartsWith("image: map.pgm\n", File.ReadAllText(folder["map.yaml"]));
    }

    [Fact]
    public async Task A_replay_repeats_exactly()
    {
        await Cli.JsonAsync("replay", Sample, "--out", folder["a"]);
        await Cli.JsonAsync("replay", Sample, "--out", folder["b"]);

        Assert.Equal(File.ReadAllText(folder["a/trajectory.tum"]), File.ReadAllText(folder["b/trajectory.tum"]));
    }

    [Theory]
    [InlineData]
    [InlineData("--extend")]
    [InlineData("--retain", "map")]
    public async Task A_map_of_format_1_is_found_in_and_is_kept_whole(params string[] flags)
    {
        var drive = new LaserDrive([.. OfficeLog.Drive.Path.Skip(110)], Seed: 5);
        var log = folder.Write("later.clf", OfficeLog.Carmen(drive));

        var json = await Cli.JsonAsync(["replay", log, "--map", SavedMap, "--out", folder.Path, .. flags]);

        var lost = File.ReadLines(folder["steps.csv"]).Select(line => line.Split(',')[^1]).ToList();
        Assert.Equal(("lost", "true", "false", false), (lost[0], lost[1], lost[^1], (bool)json["lost"]));
        Assert.Equal(lost.IndexOf("false") - 1, (int)json["localization"]["foundAt"]);
        Assert.InRange(WorstError(drive), 0, 0.1);
        var before = MapFile.Read(SavedMap).Scans;
        var after = MapFile.Read(folder["map.rub"]).Scans;
        Assert.Equal((125, 18_007), (before.Length, before.Sum(scan => scan.Scan.Points.Length)));
        Assert.Equal(flags is ["--extend"], after.Length > before.Length);
        Assert.Equal(
            before.Select(scan => (scan.Pose, scan.Scan.Points[^1])),
            after.Take(before.Length).Select(scan => (scan.Pose, scan.Scan.Points[^1])));
    }

    [Fact]
    public async Task A_robot_that_is_never_found_is_warned_of()
    {
        var hall =
            new LaserDrive([.. OfficeLog.Drive.Path.Take(20)]) { World = _ => new Building([]).WithBox(-3, -4, 14, 7) };

        var run = await Cli.RunAsync(
            "replay", folder.Write("hall.clf", OfficeLog.Carmen(hall)), "--map", SavedMap, "--json");

        Assert.True((bool)run.Json["lost"]);
        Assert.Contains("never found in the map", run.Error);
    }

    [Theory]
    [InlineData("cut", "damaged or cut off")]
    [InlineData("text", "this is not a saved map")]
    [InlineData("archive", "this is not a saved map")]
    [InlineData("newer", "from a newer version of Rub")]
    [InlineData("empty", "it has no scans")]
    public async Task A_map_that_cannot_be_used_is_named(string fault, string cause)
    {
        var bytes = fault switch
        {
            "cut" => File.ReadAllBytes(SavedMap)[..^9],
            "text" => "image: map.pgm"u8.ToArray(),
            "archive" => Gzipped("rub-archive 2\n"u8),
            "newer" => Gzipped("rub-map 2\n"u8),
            _ => Gzipped("rub-map 1\n"u8),
        };

        var run = await Cli.RunAsync("replay", Sample, "--map", folder.Write("bad.rub", bytes));

        Assert.Equal(2, run.Code);
        Assert.StartsWith($"{folder["bad.rub"]}: ", run.Error);
        Assert.Contains(cause, run.Error);
    }

    [Fact]
    public async Task Flags_that_do_not_fit_are_refused_and_the_map_is_not_replaced()
    {
        var map = folder.Write("map.rub", File.ReadAllBytes(SavedMap));
        var graph = TestData.InRepository("samples/loop.g2o");

        Assert.Contains("no map to extend", (await Cli.RunAsync("replay", Sample, "--extend")).Error);
        Assert.Contains("has no laser scans", (await Cli.RunAsync("replay", graph, "--map", map)).Error);
        Assert.Contains(
            "relations are for a 2D log with times",
            (await Cli.RunAsync("replay", graph, "--relations", SampleRelations)).Error);
        Assert.Contains(
            "would replace this input",
            (await Cli.RunAsync("replay", Sample, "--map", folder.Path, "--out", folder.Path)).Error);
    }

    [Fact]
    public async Task Check_counts_the_scans_and_lists_every_bad_line()
    {
        var lines = File.ReadAllLines(Sample);
        (lines[4], lines[9]) = (lines[4][..200], lines[9].Replace(" sim", "x sim"));

        var run = await Cli.RunAsync("check", folder.Write("bad.clf", string.Join('\n', lines)), "--json");

        Assert.Equal((2, "carmen", lines.Length - 3), (run.Code, (string)run.Json["format"], (int)run.Json["scans"]));
        Assert.Equal(["5", "10"], run.Json["errors"].AsArray().Select(error => ((string)error).Split(':')[1]));
    }

    /// <param name="translation">Cartographer's published error; likewise <paramref name="degrees"/>.</param>
    [SkippableTheory]
    [InlineData("intel", 0.0229, 0.453)]
    [InlineData("aces", 0.0375, 0.373)]
    [InlineData("killian", 0.0395, 0.352)]
    public async Task A_public_log_beats_the_published_error(string name, double translation, double degrees)
    {
        var json = await Cli.JsonAsync(
            "replay",
            TestData.Public($"laser/{name}.clf.bz2"),
            "--relations",
            TestData.Public($"laser/{name}.relations"));

        Assert.InRange((double)json["relations"]["translation"], 0, translation);
        Assert.InRange((double)json["relations"]["rotationDeg"], 0, degrees);
    }

    [SkippableFact]
    public async Task A_public_log_whose_odometry_jumps_stays_with_its_reference()
    {
        var json = await Cli.JsonAsync(
            "replay",
            TestData.Public("laser/csail.log.gz"),
            "--groundtruth",
            TestData.Public("laser/csail.reference.tum"));

        Assert.InRange((double)json["error"]["max"], 0, 0.3);
    }

    private static byte[] Gzipped(ReadOnlySpan<byte> content)
    {
        var packed = new MemoryStream();
        using (var packer = new GZipStream(packed, CompressionLevel.Fastest))
            packer.Write(content);
        return packed.ToArray();
    }

    private double WorstError(LaserDrive drive) => TrajectoryFile.Read(folder["trajectory.tum"])
        .Zip(drive.Path, (row, truth) => OfficeLog.Distance(truth, row.Pose.Position.X, row.Pose.Position.Y)).Max();
}
