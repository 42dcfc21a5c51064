using System.Globalization;
using System.Text.Json.Nodes;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Laser;

public sealed class MergeTests : IDisposable
{
    // Three stretches of the office's corridor. The middle one overlaps both others, which lie on opposite sides.
    private static readonly List<Pose2>
        South = LaserDrive.Along([new(0, 0), new(19, 0), new(20, 2)], stride: 0.3),
        East = LaserDrive.Along([new(1, 0), new(19, 0), new(20, 2), new(20, 10), new(1, 10)], stride: 0.3),
        North = LaserDrive.Along([new(0, 10), new(20, 10)], stride: 0.3);

    // The office's south corridor. Where the office has its core and its east corridor, this floor has others.
    private static readonly Building OtherFloor = new Building([])
        .With(-2, -1.5, 6, -1.5, 6, -5, 11, -5, 11, -1.5, 20, -1.5, 22, 1, 20.9, 3, 20.9, 10.7, -2, 10.7, -2, -1.5)
        .With(1.5, 1.2, 13, 1.2, 13, 3, 15, 3, 15, 1.2, 18, 1.2, 19.2, 4, 19.2, 9.3, 1.5, 9.3, 1.5, 1.2)
        .WithBox(3, -1.5, 0.8, 0.4).WithBox(8, -3.5, 0.5, 0.5).WithBox(16.2, -1.5, 1.2, 0.5);

    private static readonly Building Hall = new Building([])
        .With(-3, -4, 9, -6, 24, -3, 26, 7, 12, 5, 4, 8, -3, -4).WithBox(5, 2, 1, 2).WithBox(14, -3, 2, 1);

    private readonly TempFolder folder = new();
    private readonly Dictionary<double, Pose2> truth = [];

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(0, 1, 2)]
    [InlineData(0, 2, 1)]
    [InlineData(2, 0, 1)]
    public async Task Runs_are_joined_in_any_order_and_in_the_frame_of_the_first(int first, int second, int third)
    {
        Pose2[] frames = [new(3, -2, 1), new(-40, 15, -2.5), new(100, 7, 0.4)];
        string[] logs = [Log("south", South, frames[0]), Log("east", East, frames[1]), Log("north", North, frames[2])];

        var json = await MergeAsync(logs[first], logs[second], logs[third]);

        Assert.Equal([logs[first], logs[second], logs[third]], Names(json["joined"]));
        Assert.Empty(Names(json["apart"]));
        Assert.InRange((int)json["closures"]["found"] - (int)json["closures"]["rejected"], 40, 400);
        Assert.Equal(truth.Keys.Order(), Trajectory().Select(row => row.Time.Value));
        Assert.InRange(WorstError(frames[first]), 0, 0.1);
        Assert.Equal((int)json["kept"], MapFile.Load(folder["out"]).Scans.Length);
    }

    [Fact]
    public async Task A_floor_that_looks_alike_in_part_is_left_apart()
    {
        var office = Log("office", East, Pose2.Identity);
        var other = Log("other", East, new(5, 5, 2), OtherFloor);

        var json = await MergeAsync(office, other);

        Assert.Equal([office], Names(json["joined"]));
        Assert.Equal([other], Names(json["apart"]));
        Assert.Contains(Names(json["warnings"]), line => line.Contains("other.clf: warning: left out: parts of it"));
        Assert.Equal(East.Count, Trajectory().Count);
    }

    [Fact]
    public async Task A_first_input_that_overlaps_none_gives_the_frame_to_the_next_and_says_so()
    {
        var frame = new Pose2(4, 4, -1);
        var hall = Log("hall", South, Pose2.Identity, Hall);

        var json = await MergeAsync(hall, Log("south", South, frame), Log("east", East, Pose2.Identity));

        Assert.Equal([hall], Names(json["apart"]));
        Assert.Equal(folder["south.clf"], (string)json["frame"]);
        Assert.Contains(Names(json["warnings"]), line => line.Contains("the first input is apart"));
        Assert.InRange(WorstError(frame), 0, 0.1);
    }

    [Theory]
    [InlineData("")]
    [InlineData("map.rub")]
    [InlineData("map.yaml")]
    public async Task A_saved_map_or_a_grid_that_is_first_keeps_its_frame_and_gains_the_new_ground(string file)
    {
        var frame = new Pose2(-7, 3, 0.6);
        await Cli.JsonAsync("replay", Log("south", South, frame), "--out", folder["south"]);
        var inNorth = frame.ToWorld(new(12, 10));

        var json = await MergeAsync(Path.Join(folder["south"], file), Log("east", East, new(9, 9, 3)));

        Assert.Empty(Names(json["apart"]));
        Assert.Equal(East.Count, Trajectory().Count);
        Assert.InRange(WorstError(frame), 0, 0.15);
        Assert.Equal(OccupancyMap.Unknown, CellAt(MapFile.Load(folder["south"]).DrawGrid(), inNorth));
        Assert.Equal(OccupancyMap.Free, CellAt(MapFile.Load(folder["out"]).DrawGrid(), inNorth));
        Assert.Equal(file == "map.yaml", MapFile.Load(folder["out"]).Imported is not null);
    }

    [Fact]
    public async Task A_grid_that_is_not_first_is_moved_into_the_frame_of_the_first()
    {
        var frame = new Pose2(2, -30, 2);
        await Cli.JsonAsync("replay", Log("east", East, new(9, 9, 3)), "--out", folder["east"]);

        await MergeAsync(Log("south", South, frame), folder["east/map.yaml"]);

        var grid = MapFile.Load(folder["out/map.yaml"]).DrawGrid();
        Assert.Equal(OccupancyMap.Free, CellAt(grid, frame.ToWorld(new(12, 10))));
        Assert.Equal(OccupancyMap.Unknown, CellAt(grid, frame.ToWorld(new(12, 6))));
        Assert.InRange(WorstError(frame), 0, 0.1);
    }

    [Fact]
    public async Task Inputs_that_cannot_be_merged_or_would_be_replaced_are_refused()
    {
        var log = Log("south", South, Pose2.Identity);
        await Cli.JsonAsync("replay", log, "--out", folder["out"]);
        var saved = File.ReadAllBytes(folder["out/map.rub"]);

        await RefusedAsync("would replace this input", folder["out"], log);
        await RefusedAsync("would replace this input", log, folder["out/map.yaml"]);
        await RefusedAsync("loop.g2o: has no laser scans", log, TestData.InRepository("samples/loop.g2o"));
        await RefusedAsync("missing.clf", log, folder["missing.clf"]);
        await RefusedAsync("no relation has the times", log, "--relations", folder.Write("r", "1 2 0 0 0 0 0 0\n"));

        Assert.Equal(saved, File.ReadAllBytes(folder["out/map.rub"]));

        async Task RefusedAsync(string cause, params string[] arguments)
        {
            var run = await Cli.RunAsync(["merge", .. arguments, "--out", folder["out"]]);
            Assert.Equal(2, run.Code);
            Assert.Contains(cause, run.Error);
        }
    }

    [Fact]
    public async Task An_interrupted_merge_exits_with_130_and_writes_nothing()
    {
        using var interrupt = new CancellationTokenSource();
        string[] logs = [Log("south", South, Pose2.Identity), Log("east", East, Pose2.Identity)];

        var merging = Cli.RunAsync(["merge", .. logs, "--out", folder["out"]], interrupt.Token);
        while (!Directory.Exists(folder["out"]) && !merging.IsCompleted)
            await Task.Delay(1);
        await interrupt.CancelAsync();

        Assert.Equal(130, (await merging).Code);
        Assert.Empty(Directory.GetFiles(folder["out"], "map.*"));
    }

    [SkippableTheory]
    [InlineData("intel", new[] { 0, 1, 2, 3 }, 0.02)]
    [InlineData("aces", new[] { 2, 0, 1 }, 0.045)]
    public async Task A_public_log_that_was_cut_and_moved_merges_to_its_relations(string name, int[] order, double most)
    {
        LongTests.Require();
        var parts = Cut(TestData.Public($"laser/{name}.clf.bz2"), order.Length);
        var relations = TestData.Public($"laser/{name}.relations");

        var json = await MergeAsync([.. order.Select(at => parts[at]), "--relations", relations]);

        Assert.Empty(Names(json["apart"]));
        Assert.InRange((double)json["relations"]["translation"], 0, most);
    }

    [SkippableFact]
    public async Task Two_public_buildings_stay_apart()
    {
        LongTests.Require();
        var aces = TestData.Public("laser/aces.clf.bz2");

        var json = await MergeAsync(TestData.Public("laser/intel.clf.bz2"), aces);

        Assert.Equal([aces], Names(json["apart"]));
    }

    private static string[] Names(JsonNode list) => [.. list.AsArray().Select(name => (string)name)];

    private static sbyte CellAt(OccupancyMap grid, Point2 point)
    {
        var (x, y) = 1 / grid.Resolution * (point - grid.Origin);
        return grid[(int)double.Floor(x), (int)double.Floor(y)];
    }

    private static string Line(LaserScan scan, Pose2 wheels, double time)
    {
        var ranges = scan.Ranges.Select(range => float.Min(range, 81.83f).ToString("F2", CultureInfo.InvariantCulture));
        var pose = FormattableString.Invariant($"{wheels.X} {wheels.Y} {wheels.Heading}");
        return FormattableString.Invariant(
            $"FLASER {scan.Ranges.Length} {string.Join(' ', ranges)} {pose} {pose} {time} sim {time}\n");
    }

    private Task<JsonObject> MergeAsync(params string[] arguments) =>
        Cli.JsonAsync(["merge", .. arguments, "--out", folder["out"]]);

    /// <summary>Each log is earlier than those before it, so the order of time is not that of the inputs.</summary>
    /// <param name="frame">The building's frame, in that of the odometry.</param>
    private string Log(string name, List<Pose2> path, Pose2 frame, Building building = null)
    {
        var start = 10_000 - truth.Count * 10;
        var drive = new LaserDrive(path, Seed: truth.Count) { World = _ => building ?? Building.Office };
        var lines = drive.Readings().Zip(path, (reading, pose) =>
        {
            truth[start + reading.Time] = pose;
            return Line(reading.Scan, frame * reading.Wheels.Value, start + reading.Time);
        });
        return folder.Write($"{name}.clf", string.Concat(lines));
    }

    /// <summary>Into equal parts, each with its odometry in a frame of its own.</summary>
    private string[] Cut(string path, int count)
    {
        var random = new Random(1);
        var steps = LogReader.Read(path).Play().ToList();
        var parts = steps.Chunk(steps.Count / count + 1).Select((part, number) =>
        {
            var wheels = new Pose2(100 * random.NextDouble(), 100 * random.NextDouble(), 6 * random.NextDouble());
            var lines = part.Select(step =>
            {
                wheels *= step.Frame.Odometry?.Delta.AsPose2() ?? Pose2.Identity;
                return Line(step.Frame.Scan, wheels, step.Time.Value);
            });
            return folder.Write($"part{number}.clf", string.Concat(lines));
        });
        return [.. parts];
    }

    private List<TrajectoryRow> Trajectory() => [.. TrajectoryFile.Read(folder["out/trajectory.tum"])];

    private double WorstError(Pose2 frame) => Trajectory().Max(
        row => OfficeLog.Distance(frame * truth[row.Time.Value], row.Pose.Position.X, row.Pose.Position.Y));
}
