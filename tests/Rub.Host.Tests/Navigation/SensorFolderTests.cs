using System.Globalization;
using System.Text.Json.Nodes;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Navigation;

public sealed class SensorFolderTests : IDisposable
{
    private static readonly InertialScenario Drive =
        new(SimulatedPaths.Drive(seed: 1), Seconds: 40)
        {
            ImuRate = 20,
            WheelSigmas = new(0.03, 0.02, 0.01),
            FixInterval = 1,
        };

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void The_sample_is_what_its_generator_makes()
    {
        OutingFolder.Write(OutingFolder.Sample, folder.Path, asGnss: true);

        Assert.All(Directory.GetFiles(folder.Path), made => Assert.Equal(
            File.ReadAllLines(made),
            File.ReadAllLines(TestData.InRepository($"samples/flight/{Path.GetFileName(made)}"))));
    }

    [Fact]
    public async Task A_flight_gives_a_track_on_the_globe_and_a_report_of_its_velocity_and_biases()
    {
        var sample = TestData.InRepository("samples/flight");

        var json = await Cli.JsonAsync(
            "replay", sample, "--groundtruth", $"{sample}/groundtruth.tum", "--out", folder.Path);

        var track = JsonNode.Parse(
            File.ReadAllText(folder["trajectory.geojson"]))["features"][0]["geometry"]["coordinates"].AsArray();
        var end = OutingFolder.Datum.ToLocal(new((double)track[^1][1], (double)track[^1][0], (double)track[^1][2]));
        Assert.InRange((double)json["error"]["rmse"], 0, 0.15);
        Assert.Equal((int)json["steps"], track.Count);
        Assert.InRange((end - OutingFolder.Sample.Path(OutingFolder.Sample.Seconds).Position).Length, 0, 0.3);
        Assert.All(["Velocity", "bias", "3σ"], word => Assert.Contains(word, File.ReadAllText(folder["report.html"])));
    }

    [Theory]
    [InlineData("imu.csv", new[] { 4, 5, 6 }, 0.102, 0, "is in g")]
    [InlineData("imu.csv", new[] { 6 }, 1, -9.81, "gravity has been removed")]
    [InlineData("imu.csv", new[] { 0 }, 1000, 0, "milliseconds")]
    [InlineData("gnss.csv", new[] { 0 }, 1000, 0, "milliseconds")]
    [InlineData("gnss.csv", new[] { 0 }, 1, 1.7e9, "do not overlap")]
    [InlineData("odometry.csv", new[] { 3 }, 57.3, 0, "degrees")]
    public async Task A_wrong_unit_or_clock_is_named_with_its_table(
        string table, int[] columns, double scale, double offset, string cause)
    {
        OutingFolder.Write(Drive, folder.Path, asGnss: true);
        Rewrite(
            table,
            row => [.. row.Select((number, column) => columns.Contains(column) ? scale * number + offset : number)]);

        var run = await Cli.RunAsync("check", folder.Path);

        Assert.NotEqual(0, run.Code);
        Assert.Contains((run.Error + run.Output).Split('\n'), line => line.Contains(table) && line.Contains(cause));
    }

    [Theory]
    [InlineData(57.3, "the gyro counts in degrees")]
    [InlineData(-1, "the gyro is reversed")]
    public async Task A_gyro_in_degrees_or_reversed_is_a_warning(double factor, string cause)
    {
        OutingFolder.Write(Drive with { GyroFactor = factor }, folder.Path, asGnss: true);

        var run = await Cli.RunAsync("check", folder.Path);

        Assert.Equal(0, run.Code);
        Assert.Contains(cause, run.Error + run.Output);
    }

    [Theory]
    [InlineData("all")]
    [InlineData("20")]
    public async Task The_graph_of_worn_wheels_has_their_true_motions(string retain)
    {
        var outing = Drive with { Imu = null, WheelDistanceScale = 1.08 };
        OutingFolder.Write(outing, folder.Path);

        await Cli.RunAsync("replay", folder.Path, "--retain", retain, "--out", folder["out"]);

        var written = File.ReadLines(Path.Combine(folder["out"], "graph.g2o"))
            .Select(line => line.Split(' '))
            .Where(fields => fields[0] == "EDGE_SE2")
            .Sum(fields => double.Parse(fields[3], CultureInfo.InvariantCulture));
        var driven = Enumerable.Range(0, 80)
            .Sum(step => (outing.Path(step / 2.0 + 0.5).Position - outing.Path(step / 2.0).Position).Length);
        Assert.InRange(written / driven, 0.98, 1.02);
    }

    [Fact]
    public async Task Swapped_coordinates_are_named()
    {
        OutingFolder.Write(Drive, folder.Path, asGnss: true);
        Rewrite("gnss.csv", row => [row[0], row[2], row[1], .. row[3..]]);

        Assert.Matches("gnss.csv:2: .*swapped", (await Cli.RunAsync("replay", folder.Path)).Error);
    }

    [Fact]
    public async Task A_gap_in_the_IMU_is_a_warning_with_its_line()
    {
        OutingFolder.Write(OutingFolder.Sample with { HasSample = time => time is <= 10 or >= 12 }, folder.Path);

        var run = await Cli.RunAsync("replay", folder.Path);

        Assert.Equal(0, run.Code);
        Assert.Contains("imu.csv:503: warning: a gap of 2 s", run.Error);
    }

    [Fact]
    public async Task A_table_of_EuRoCs_in_its_own_folder_gives_the_same_cost()
    {
        OutingFolder.Write(OutingFolder.Sample, folder.Path);
        var plain = await Cli.JsonAsync("replay", folder.Path);
        Rewrite("imu.csv", row => [double.Round(1e9 * row[0]), .. row[1..]]);
        var names = from sensor in "wa"
                    from axis in "xyz"
                    select $"{sensor}_RS_S_{axis} [{(sensor == 'w' ? "rad s^-1" : "m s^-2")}]";
        var rows = File.ReadLines(folder["imu.csv"]).Skip(1).Prepend($"#timestamp [ns],{string.Join(',', names)}");
        folder.Write("mav0/imu0/data.csv", string.Join("\r\n", rows));
        File.Delete(folder["imu.csv"]);

        Assert.Equal((double)plain["cost"], (double)(await Cli.JsonAsync("replay", folder.Path))["cost"], 1e-6);
    }

    [Theory]
    [InlineData("positions.csv", 0.2)]
    [InlineData("odometry.csv", 1.5)]
    [InlineData("ranges.csv beacons.csv", 0.6)]
    [InlineData("odometry.csv ranges.csv", 0.15)]
    [InlineData("odometry.csv imu.csv", 1)]
    public async Task Any_tables_that_determine_a_path_are_a_log(string tables, double error)
    {
        Dictionary<string, Point3> beacons =
            new() { ["a"] = new(30, 5, 0), ["b"] = new(-25, 20, 0), ["c"] = new(-5, -30, 0) };
        OutingFolder.Write(
            Drive with { Beacons = beacons.ToImmutableSortedDictionary(), Surveyed = [.. beacons.Keys] }, folder.Path);
        foreach (var path in Directory.GetFiles(folder.Path, "*.csv")
            .Where(path => !tables.Contains(Path.GetFileName(path))))
            File.Delete(path);

        var json = await Cli.JsonAsync("replay", folder.Path, "--groundtruth", folder["groundtruth.tum"]);

        Assert.InRange((double)json["error"]["rmse"], 0, error);
    }

    [Fact]
    public async Task An_IMU_alone_is_no_log()
    {
        OutingFolder.Write(OutingFolder.Sample with { FixInterval = null }, folder.Path);

        Assert.Contains("nothing here determines a path", (await Cli.RunAsync("replay", folder.Path)).Error);
    }

    private void Rewrite(string table, Func<double[], double[]> change)
    {
        var lines = File.ReadAllLines(folder[table]);
        var rows =
            lines.Skip(1).Select(
                line => change([.. line.Split(',').Select(cell => double.Parse(cell, CultureInfo.InvariantCulture))]));
        File.WriteAllLines(
            folder[table],
            rows.Select(row => string.Join(',', row.Select(cell => cell.ToString(CultureInfo.InvariantCulture))))
                .Prepend(lines[0]));
    }
}
