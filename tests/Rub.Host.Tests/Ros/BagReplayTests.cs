using System.Text.Json.Nodes;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Bags.Containers;
using Rub.Perception.Formats.Ros;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.Mapping;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Bags;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Ros;

public sealed class BagReplayTests : IDisposable
{
    private static readonly LaserDrive Drive = OfficeLog.Drive with { Path = [.. OfficeLog.Drive.Path.Take(110)] };

    private readonly TempFolder folder = new();

    [Fact]
    public async Task A_bag_with_a_laser_upside_down_gives_a_map_and_a_bag_of_its_results()
    {
        var turned = Drive with { Laser = Drive.Laser with { Mount = new(0.2, 0, double.Pi / 2) } };
        var mount = ((Value)turned.Laser.Mount).ToPose3() * new Pose3(default, Rotation3.Exp(new(double.Pi, 0, 0)));
        var bag = new TestBag().Link("/tf_static", 0, "base_link", "laser", mount);
        foreach (var reading in turned.Readings())
            bag.Odometry("/odom", reading.Time, reading.Wheels.Value)
                .Scan(
                    "/lidar", reading.Time, "laser", reading.Scan with { Ranges = [.. reading.Scan.Ranges.Reverse()] });

        var run = await Cli.RunAsync("replay", bag.Write(folder["run.bag"], "bag-lz4"), "--out", folder["out"]);

        Assert.Equal((0, ""), (run.Code, run.Error));
        Assert.Contains(
            "/lidar: frame laser, at (0.2, 0, 0), turned by 90°, upside down", run.Output, StringComparison.Ordinal);
        var path = TrajectoryFile.Read(folder["out/trajectory.tum"]);
        Assert.All(path.Zip(Drive.Path), pair => Assert.InRange(DistanceOf(pair.First, pair.Second), 0, 0.1));

        var problems = new LogProblems();
        var results = BagFiles.Read(folder["out/run.mcap"], problems);
        Assert.Empty(problems.Warnings);
        Assert.Equal([("/map", 1), ("/pose", path.Count), ("/rub/path", 1), ("/tf", path.Count)],
            results.Topics.Select(one => (one.Name, (int)one.Recorded.Count)));
        var links = results.Read(results.Topics.Last()).Cast<TransformMessage>();
        Assert.Equal(path.Select(row => (row.Time.Value, "map", "base_link", row.Pose)),
            links.Select(link => (link.Time, link.Frame, link.Child, link.Pose)));
    }

    [Theory]
    [InlineData("/map", 1)]
    [InlineData("/rub/path", 1)]
    [InlineData("/tf", 2)]
    public async Task What_a_run_gives_only_once_is_offered_as_transient_local(string topic, int durability)
    {
        var bag = new TestBag().With(Drive with { Path = [.. Drive.Path.Take(5)] });
        await Cli.JsonAsync("replay", bag.Write(folder["in.mcap"]), "--out", folder["out"]);

        var text = await File.ReadAllTextAsync(folder["out/run.mcap"], System.Text.Encoding.Latin1);

        Assert.Matches(
            $"(?s){topic}.{{4}}cdr.{{8}}offered_qos_profiles.{{4}}"
            + $"- history: 1\n  depth: 10\n  reliability: 1\n  durability: {durability}\n",
            text);
    }

    /// <summary>rosbags wrote it, from the drive of office.clf.</summary>
    [Fact]
    public async Task The_sample_bag_gives_the_map_of_its_log()
    {
        var summary = await Cli.JsonAsync(
            "replay",
            TestData.InRepository("samples/office.mcap"),
            "--relations",
            TestData.InRepository("samples/office.relations"));

        Assert.Equal(OfficeLog.Drive.Path.Count, (int)summary["poses"]);
        Assert.InRange((double)summary["relations"]["translation"], 0, 0.01);
    }

    [Fact]
    public async Task Fixes_place_the_map_of_a_laser_and_are_used_in_a_saved_one_if_that_has_its_datum()
    {
        var datum = new Geodetic(48, 11, 500);
        var world = new Pose2(0, 0, 2);
        var bag = new TestBag().With(Drive);
        foreach (var (step, truth) in Drive.Path.Index())
        {
            var time = step * LaserDrive.Interval;
            var place = world * truth;
            var rate = truth.Between(Drive.Path[int.Min(step + 1, Drive.Path.Count - 1)]).Heading / LaserDrive.Interval;
            bag.Fix(time, datum.ToGeodetic(new(place.X, place.Y, 0)), 0.25);
            for (var part = 0; part < 5; part++)
                bag.Imu(time + part * LaserDrive.Interval / 5, "base_link", new(0, 0, rate), new(0, 0, 9.81));
        }
        var file = bag.Write(folder["run.db3"], "db3");

        var placed = await Cli.JsonAsync("replay", file, "--out", folder["out"]);
        var found = await Cli.JsonAsync("replay", file, "--map", folder["out"], "--out", folder["again"]);
        MapFile.Save(new(MapFile.Load(folder["out/map.rub"]).Scans), folder["bare.rub"]);
        var bare = await Cli.RunAsync("replay", file, "--map", folder["bare.rub"], "--steps", "5", "--json");

        Assert.Equal("""{"base":"base_link","scan":"/scan","odometry":"/tf","imu":"/imu","gnss":"/fix"}""",
            placed["chosen"].ToJsonString());
        Assert.All(TrajectoryFile.Read(folder["out/trajectory.tum"]).Zip(Drive.Path),
            pair => Assert.InRange(DistanceOf(pair.First, world * pair.Second), 0, 0.1));
        Assert.Equal(("/fix", false), ((string)found["chosen"]["gnss"], (bool)found["lost"]));
        Assert.Equal(placed["datum"].ToJsonString(), found["datum"].ToJsonString());
        Assert.Null(bare.Json["chosen"]["gnss"]);
        Assert.Contains("/fix is left out: the saved map has no datum", bare.Error, StringComparison.Ordinal);
        Assert.InRange(
            DistanceOf(TrajectoryFile.Read(folder["again/trajectory.tum"])[^1], world * Drive.Path[^1]), 0, 0.1);
    }

    [Fact]
    public async Task Check_lists_topics_rates_gaps_and_the_tree_even_where_the_user_must_choose()
    {
        var bag = new TestBag().With(Drive, topic: "/front")
            .With(Drive, odometry: false, topic: "/rear", frame: "rear\u001b[2J");
        foreach (var time in (double[])[0, 1, 2, 8])
            bag.Add("/camera", "sensor_msgs/Image", time, fields => fields.Raw(new byte[100]));

        var text = await Cli.RunAsync("check", bag.Write(folder["run.mcap"]));
        var json = await Cli.JsonAsync("check", folder["run.mcap"]);

        Assert.Equal(0, text.Code);
        Assert.Contains("choose with --topic scan=/front or --topic scan=/rear", text.Error, StringComparison.Ordinal);
        Assert.Contains(
            "/camera: sensor_msgs/msg/Image, 4 messages at 0.38 Hz, longest gap 6.0 s",
            text.Output,
            StringComparison.Ordinal);
        Assert.Contains("odom → base_link: 110 messages at 4.0 Hz", text.Output, StringComparison.Ordinal);
        Assert.Contains("  base_link → rear?[2J: static", text.Output, StringComparison.Ordinal);
        Assert.Equal(
            (bag.Count, 5, 3),
            ((int)json["messages"], json["topics"].AsArray().Count, json["transforms"].AsArray().Count));
        Assert.Equal(2, (await Cli.RunAsync("replay", folder["run.mcap"])).Code);
    }

    [SkippableTheory]
    [InlineData("tf-only.bag", 518)]
    [InlineData("nav2.mcap", 8197)]
    [InlineData("stage", 985)]
    public async Task Real_bags_have_as_many_messages_as_their_recorders_say(string name, int messages) =>
        Assert.Equal(messages, (int)(await Cli.JsonAsync("check", TestData.Public($"bags/{name}")))["messages"]);

    /// <summary>Where walls are single, the returns fall in fewer cells.</summary>
    [SkippableFact]
    public async Task A_real_robots_walls_are_sharper_than_by_its_odometry()
    {
        var (log, path, _) = await ReplayAsync("pioneer");

        Assert.Equal(958, path.Count);
        Assert.InRange((double)CellsHit(log, path) / CellsHit(log, ByOdometry(log)), 0, 0.6);
    }

    [SkippableTheory]
    [InlineData("turtlebot3.bag", 0.15)]
    [InlineData("tf-only.bag", 1e-6)]
    [InlineData("nav2.mcap", 1e-6)]
    public async Task Where_the_odometry_is_good_or_all_there_is_the_path_follows_it(string name, double most)
    {
        var (log, path, _) = await ReplayAsync(name);

        Assert.InRange(
            path.Zip(ByOdometry(log), (pose, wheels) => (pose.Position - wheels.Position).Length).Max(), 0, most);
    }

    [SkippableFact]
    public async Task A_real_outdoor_robot_stays_near_its_fixes()
    {
        var (log, path, summary) = await ReplayAsync("husky.bag");

        var misses = log.Play().Zip(path).SelectMany(pair => pair.First.Frame.Fixes.Cast<PositionFix>()
            .Select(fix => double.Hypot(fix.Position.X - pair.Second.X, fix.Position.Y - pair.Second.Y))).ToList();
        Assert.Equal((989, "/imu/data"), (misses.Count, (string)summary["chosen"]["imu"]));
        Assert.InRange(double.Sqrt(misses.Average(miss => miss * miss)), 0, 2);
    }

    [SkippableTheory]
    [InlineData("scan-only.bag", 360, true)]
    [InlineData("gazebo-room.bag", 484, true)]
    [InlineData("tilting.bag", 205, false)]
    public async Task A_real_laser_draws_a_grid_unless_it_tilts(string name, int poses, bool hasGrid)
    {
        var (log, path, _) = await ReplayAsync(name);

        Assert.Equal((poses, hasGrid), (path.Count, File.Exists(folder["out/map.pgm"])));
        Assert.Equal(
            !hasGrid,
            log.Warnings.Any(warning => warning.Contains("scans on /scan are left out", StringComparison.Ordinal)));
    }

    public void Dispose() => folder.Dispose();

    private static double DistanceOf(TrajectoryRow row, Pose2 truth) =>
        OfficeLog.Distance(truth, row.Pose.Position.X, row.Pose.Position.Y);

    private static List<Pose2> ByOdometry(SlamLog log)
    {
        var pose = Pose2.Identity;
        return [.. log.Play()
            .Select(step => pose *= (step.Frame.Start ?? step.Frame.Odometry?.Delta ?? Pose2.Identity).AsPose2())];
    }

    /// <summary>Each beam is cast from where the path is at that beam's own time.</summary>
    private static int CellsHit(SlamLog log, List<Pose2> path)
    {
        var steps = log.Play().Zip(path, (step, pose) => (step.Frame, Pose: pose)).ToList();
        var cells =
            from pair in steps.Zip(steps.Skip(1))
            let seconds = (double)(pair.Second.Frame.Stamp - pair.First.Frame.Stamp)
            let velocity = SweepPath.VelocityOf(pair.First.Pose.Between(pair.Second.Pose), seconds)
            let scan = new FilteredScan([SweepPath.Steady(velocity).Deskew(pair.First.Frame.Scan)])
            from point in scan.MovedBy(pair.First.Pose).Points
            select (double.Floor(point.X / 0.05), double.Floor(point.Y / 0.05));
        return cells.Distinct().Count();
    }

    private async Task<(SlamLog Log, List<Pose2> Path, JsonObject Summary)> ReplayAsync(string name)
    {
        var bag = TestData.Public($"bags/{name}");
        var summary = await Cli.JsonAsync("replay", bag, "--out", folder["out"]);
        return (
            LogReader.Read(bag),
            [.. TrajectoryFile.Read(folder["out/trajectory.tum"]).Select(row => RosReadings.OnGround(row.Pose))],
            summary);
    }
}
