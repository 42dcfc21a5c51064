using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Mapping;
using Rub.Perception.Simulation;
using Rub.Perception.Timing;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Bags;

public sealed class SensorChoiceTests : IDisposable
{
    private static readonly LaserDrive Drive = new(LaserDrive.Along([new(0, 0), new(3, 0), new(0, 0.5)], stride: 0.1));

    private static readonly ScanReading[] Readings = [.. Drive.Readings()];

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData(0, 0)]
    [InlineData(0, 90)]
    [InlineData(180, 0)]
    [InlineData(180, -135)]
    public void A_return_lies_where_the_mount_in_tf_puts_it(double roll, double yaw)
    {
        var turn = Rotation3.Exp(new(0, 0, double.DegreesToRadians(yaw)))
            * Rotation3.Exp(new(double.DegreesToRadians(roll), 0, 0));
        Pose3 plate = new(new(0.1, -0.2, 0.3), Rotation3.Exp(new(0, 0, 0.3))), laser = new(new(0.05, 0, 0.1), turn);
        // One link is given the wrong way round, one is repeated on /tf, and the names have slashes.
        var bag = new TestBag().Scan("scan", 0, "/laser", new(0.7, 0.1, 0, 10, [2]))
            .Link("/tf_static", 0, "plate", "/base_link", plate.Inverse).Link("/tf", 0.1, "/plate", "laser", laser);

        var point = Assert.Single(FilteredScan.Of(Read(bag).Play().Single().Frame.Scan).Points);

        var expected = (plate * laser).ToWorld(new(2 * double.Cos(0.7), 2 * double.Sin(0.7), 0));
        Assert.InRange(double.Hypot(point.X - expected.X, point.Y - expected.Y), 0, 0.001);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(90, 1)]
    [InlineData(180, -1)]
    [InlineData(-45, -1)]
    public void Without_tf_the_odometry_shows_how_the_laser_faces(double yaw, int sense)
    {
        var turned = Drive with { Laser = Drive.Laser with { Mount = new(0.1, 0, double.DegreesToRadians(yaw)) } };
        var bag = new TestBag();
        foreach (var (time, scan, wheels) in turned.Readings()
            .Select(reading => (reading.Time, reading.Scan, reading.Wheels.Value)))
            bag.Odometry("/odom", time, wheels)
                .Scan("/scan", time, "laser", sense > 0 ? scan : scan with { Ranges = [.. scan.Ranges.Reverse()] });

        var read = Read(bag).Play().First().Frame.Scan;

        Assert.Equal(sense, double.Sign(read.AngleIncrement));
        Assert.Equal(0, turned.Laser.Mount.Between(read.Mount).Heading, 0.03);
    }

    [Fact]
    public void Another_systems_answer_and_a_ground_truth_are_not_odometry()
    {
        var bag = new TestBag().With(Drive, odometry: false);
        foreach (var (step, truth) in Drive.Path.Index())
            bag.Link("/tf", Readings[step].Time, "map", "base_link", truth)
                .Odometry("/ground_truth/state", Readings[step].Time, truth)
                .Odometry("/p3d", Readings[step].Time, truth, frame: "world");

        var log = Read(bag);

        Assert.Equal(0, log.Scans.WithOdometry);
        Assert.Equal(2, log.Warnings.Count(warning => warning.Contains("ground truth", StringComparison.Ordinal)));
        Assert.Equal(Readings.Length - 1, Read(bag, "odometry=/p3d").Scans.WithOdometry);
        Assert.Equal(Readings.Length - 1, Read(bag, "odometry=/tf").Scans.WithOdometry);
    }

    [Fact]
    public void Odometry_on_tf_is_taken_before_a_topic_and_without_map_to_odom()
    {
        var bag = new TestBag().With(Drive);
        foreach (var reading in Readings)
            bag.Link("/tf", reading.Time + 1, "map", "odom", new Pose2(5, reading.Time, 1))
                .Odometry("/odom", reading.Time, new Pose2(reading.Time, 0, 0));

        Assert.InRange(EndOf(Read(bag)).DistanceTo(Readings[^1].Wheels.Value), 0, 1e-9);
        Assert.Equal(Readings[^1].Time, EndOf(Read(bag, "odometry=odom")).Position.X, 1e-9);
        Assert.Equal(0, Read(bag, "odometry=none").Scans.WithOdometry);
        Assert.Null(Read(bag, "scan=none").Scans);
    }

    [Fact]
    public void A_laser_that_tf_does_not_place_still_has_the_odometry_on_tf()
    {
        var bag = new TestBag();
        foreach (var reading in Readings)
            bag.Link("/tf", reading.Time, "robot1/odom", "robot1/base_link", reading.Wheels.Value)
                .Scan("/scan", reading.Time, "laser", reading.Scan);

        var log = Read(bag);

        Assert.Equal(("robot1/base_link", Readings.Length - 1), (log.Sources.Base, log.Scans.WithOdometry));
        Assert.Contains(
            "tf does not say where the frame laser is", Assert.Single(log.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void Only_two_different_lasers_are_a_choice()
    {
        var copies = new TestBag().With(Drive, topic: "/front").With(Drive, odometry: false, topic: "/front_filtered");
        var both = new TestBag().With(Drive, topic: "/front")
            .With(Drive, odometry: false, topic: "/rear", frame: "rear");

        Assert.Equal("/front", Read(copies).Sources.Used[0].Topic);
        Assert.Contains("--topic scan=/front or --topic scan=/rear", Refusal(both), StringComparison.Ordinal);
        Assert.Equal("/rear", Read(both, "scan=/rear").Sources.Used[0].Topic);
        Assert.Contains("it has them on /front, /rear", Refusal(both, "scan=/side"), StringComparison.Ordinal);
    }

    [Fact]
    public void Each_robot_of_a_fleet_has_its_own_tf()
    {
        var bag = new TestBag();
        foreach (var reading in Readings)
            foreach (var (robot, speed) in new[] { ("/a", 1), ("/b", 2) })
                bag.Link($"{robot}/tf", reading.Time, "odom", "base_link", new Pose2(speed * reading.Time, 0, 0))
                    .Scan($"{robot}/scan", reading.Time, "base_link", reading.Scan);

        Assert.Contains("--topic scan=/a/scan or --topic scan=/b/scan", Refusal(bag), StringComparison.Ordinal);
        Assert.Equal(2 * Readings[^1].Time, EndOf(Read(bag, "scan=/b/scan")).Position.X, 1e-9);
    }

    [Theory]
    [InlineData(1, "the scans on /scan are left out: in every message, the laser was not level")]
    [InlineData(2, "the scans on /scan are left out: tf says that the laser tilts")]
    [InlineData(20, "4 messages left out")]
    public void Tilted_scans_are_left_out_and_all_if_most_are(int every, string said)
    {
        var bag = new TestBag();
        foreach (var (step, reading) in Readings.Take(80).Index())
            bag.Link(
                "/tf",
                reading.Time,
                "base_link",
                "laser",
                new Pose3(default, Rotation3.Exp(new(0, step % every == 0 ? 0.5 : 0, 0))))
                .Odometry("/odom", reading.Time, reading.Wheels.Value)
                .Scan("/scan", reading.Time, "laser", reading.Scan);

        var log = Read(bag);

        Assert.Contains(said, Assert.Single(log.Warnings), StringComparison.Ordinal);
        Assert.Equal(every <= 2, log.Scans is null);
    }

    [Theory]
    [InlineData(1, null)]
    [InlineData(57.3, null)]
    [InlineData(-1, null)]
    [InlineData(0, "only zeros")]
    public void A_gyro_that_turns_at_all_is_left_to_the_robot_to_test(double scale, string? said)
    {
        var bag = new TestBag().With(Drive);
        for (var sample = 0; sample < 5 * (Readings.Length - 1); sample++)
        {
            var rate = Drive.Path[sample / 5].Between(Drive.Path[sample / 5 + 1]).Heading / LaserDrive.Interval;
            // It lies on its side.
            bag.Imu(sample * LaserDrive.Interval / 5, "base_link", new(0, scale * rate, 0), new(0, 9.8, 0));
        }

        var log = Read(bag);

        Assert.Equal(said is null, log.Rig?.Imu is not null);
        Assert.Contains(said ?? "", string.Concat(log.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void A_sensor_on_another_clock_is_left_out()
    {
        var bag = new TestBag().With(Drive, odometry: false);
        foreach (var reading in Readings)
            bag.Odometry("/odom", reading.Time - 5000, reading.Wheels.Value);

        Assert.Contains("not on one clock", Assert.Single(Read(bag).Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void Stamps_are_put_in_order_and_a_wild_one_costs_one_scan()
    {
        var bag = new TestBag();
        foreach (var (step, reading) in Readings.Index())
            bag.Scan(
                "/scan", reading.Time, "base_link", reading.Scan,
                step switch { 10 => 1e6, 30 => -1e6, 40 => reading.Time - 0.6, _ => null });

        var log = Read(bag);

        Assert.Equal(Readings.Length - 2, log.Steps.Count);
        Assert.Equal(log.Steps.Select(step => step.Time).Order(), log.Steps.Select(step => step.Time));
        Assert.Contains("2 messages left out", Assert.Single(log.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void Scans_without_stamps_go_by_the_time_of_recording()
    {
        var bag = Readings.Aggregate(
            new TestBag(), (so, one) => so.Scan("/scan", one.Time, "base_link", one.Scan, stamp: -TestBag.Start));

        var log = Read(bag);

        Assert.Equal(Readings[^1].Time, log.Duration);
        Assert.Contains("not stamped", Assert.Single(log.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void Fixes_without_a_fix_are_left_out_and_unknown_covariances_are_wide()
    {
        var bag = new TestBag()
            .Fix(0, new(0, 0, 0), 0, status: -1)
            .Fix(1, new(48, 11, 500), 0)
            .Fix(2, new(double.NaN, double.NaN, 0), 1)
            .Fix(3, new(48, 11, 500), 0.25)
            .Fix(4, new(48, 11, double.NaN), 0.25);

        var log = Read(bag);

        Assert.Contains("2 messages left out, the first being the bag's message 1: the receiver had no fix",
            log.Warnings[0], StringComparison.Ordinal);
        Assert.Equal([3, 0.5, 0.5], log.Play().SelectMany(step => step.Frame.Fixes)
            .Select(fix => double.Round(1 / double.Sqrt(fix.Noise.Information[0]), 6)));
    }

    [Fact]
    public void In_a_saved_map_without_a_datum_fixes_are_left_out_with_a_warning()
    {
        var bag = new TestBag().Scan("scan", 0, "base_link", Readings[0].Scan).Fix(0, new(48, 11, 500), 1);

        var log = LogReader.Read(bag.Write(folder["run.mcap"]), new() { HasMap = true });

        Assert.Contains(
            log.Warnings,
            warning => warning.Contains("/fix is left out: the saved map has no datum", StringComparison.Ordinal));
        Assert.Empty(log.Play().SelectMany(step => step.Frame.Fixes));
    }

    public void Dispose() => folder.Dispose();

    private static Value EndOf(SlamLog log) =>
        log.Play()
            .Skip(1)
            .Aggregate(log.Play().First().Frame.Start.Value, (pose, step) => pose.Compose(step.Frame.Odometry.Delta));

    private string Refusal(TestBag bag, params string[] topics) =>
        Assert.Throws<InputException>(() => Read(bag, topics)).Message;

    private SlamLog Read(TestBag bag, params string[] topics) => LogReader.Read(bag.Write(folder["run.mcap"]), new()
    {
        Topics = topics.Select(topic => topic.Split('='))
            .ToImmutableDictionary(words => SensorKind.All.Single(kind => kind.Name == words[0]), words => words[1]),
    });
}
