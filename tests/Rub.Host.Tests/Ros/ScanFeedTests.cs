using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging.Abstractions;
using Rub.Host.Ros;
using Rub.Host.Ros.Dds;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Tests.Ros;

/// <summary>What the node makes of its messages, without DDS.</summary>
public sealed class ScanFeedTests : IDisposable
{
    private readonly Meter meter = new("test");
    private readonly DropCounter drops;
    private ScanFeed feed;

    public ScanFeedTests() => Start(new(), drops = new(meter, NullLogger.Instance));

    [Fact]
    public void A_scan_waits_for_a_late_transform_and_gets_the_pose_between_two()
    {
        Odometry(100, x: 1);
        Assert.Empty(Scans(100.25, 100.75));

        Odometry(101, x: 2);

        Assert.Equal([1.25, 1.75], Scans().Select(scan => scan.Odometry.Value.Pose.X));
        Assert.Equal(0, drops.CountOf("scan", DropCause.NoOdometry));
    }

    [Fact]
    public void A_static_transform_that_is_mended_holds_from_the_next_scan()
    {
        Odometry(100, x: 0);
        Odometry(102, x: 0);
        Assert.Equal(Pose2.Identity, Assert.Single(Scans(100.5)).Frame.Scan.Mount);

        feed.AddTransform(new(default, "base_link", "laser", ((Value)new Pose2(0, 0, 3)).ToPose3()), isStatic: true);

        Assert.Equal(3, Assert.Single(Scans(101)).Frame.Scan.Mount.Heading, 1e-9);
    }

    [Fact]
    public void A_scan_that_comes_long_after_its_transforms_still_has_them()
    {
        for (var time = 100.0; time <= 105; time += 0.5)
            Odometry(time, x: time - 100);

        Assert.Equal(1, Assert.Single(Scans(101)).Odometry.Value.Pose.X);
    }

    [Fact]
    public void A_scan_whose_transform_is_later_than_the_limit_is_dropped_and_counted()
    {
        Odometry(100, x: 0);
        Assert.Empty(Scans(100.5, 101, 101.5, 102, 102.5));
        Assert.Equal(2, drops.CountOf("scan", DropCause.NoOdometry));

        Odometry(102.5, x: 1);

        Assert.Equal([101.5, 102, 102.5], Scans().Select(scan => scan.Stamp.Seconds));
    }

    [Fact]
    public void Two_lasers_make_one_step_whichever_comes_first_and_one_that_is_silent_is_not_waited_for()
    {
        Start(new() { FurtherScans = ["rear"] }, drops);
        feed.AddTransform(new(default, "base_link", "rear", new(new(-1, 0, 0), Rotation3.Identity)), isStatic: true);
        Odometry(100, x: 0);
        Odometry(102, x: 2);
        feed.AddScan(1, new(Stamp.Of(100.55), "rear", new(0, 0.1, 0, 10, [1, 2, 3])));

        var joined = Assert.Single(Scans(100.5));

        Assert.Equal([0, -1], joined.Frame.Scans.Select(scan => scan.Mount.X));
        Assert.Equal(0.05, joined.Frame.Scans[1].TimeOffset, 1e-6);
        Assert.Equal(0.05, joined.Frame.OdometryPath[^1].Pose.X, 1e-6);
        Assert.Empty(Scans(100.7, 100.9));
        Assert.Equal([100.7, 100.9, 101.1], Scans(101.1).Select(scan => scan.Stamp.Seconds));
    }

    [Fact]
    public void Odometry_that_has_only_a_twist_moves_the_robot()
    {
        Start(new() { Topics = ImmutableDictionary<SensorKind, string>.Empty.Add(SensorKind.Odometry, "odom") }, drops);
        var forward = new Twist(new(0.5, 0, 0), default);
        for (var time = 100.0; time <= 102; time += 0.5)
            feed.Add(
                SensorKind.Odometry,
                new TransformMessage(Stamp.Of(time), "odom", "base_link", Pose3.Identity) { Twist = forward });

        Assert.Equal([0.5, 1], Scans(101, 102).Select(scan => scan.Odometry.Value.Pose.X));
    }

    [Fact]
    public void A_laser_that_gets_another_parent_gets_another_mount()
    {
        Odometry(100, x: 0);
        Odometry(102, x: 0);
        Assert.Equal(0, Assert.Single(Scans(100)).Frame.Scan.Mount.X);

        feed.AddTransform(new(default, "base_link", "mast", new(new(0.3, 0, 0), Rotation3.Identity)), isStatic: true);
        feed.AddTransform(new(default, "mast", "laser", Pose3.Identity), isStatic: true);

        Assert.Equal(0.3, Assert.Single(Scans(101)).Frame.Scan.Mount.X);
    }

    [Fact]
    public void A_scan_without_a_mount_is_dropped_for_that()
    {
        feed = new(new(), drops);
        Odometry(100, x: 0);
        Odometry(102, x: 0);

        Assert.Empty(Scans(100, 102));
        Assert.Equal((1, 0), (drops.CountOf("scan", DropCause.NoMount), drops.CountOf("scan", DropCause.NoOdometry)));
    }

    [Theory]
    [InlineData(100.1, 0)]
    [InlineData(3, 7)]
    public void Odometry_or_a_clock_that_is_reset_starts_a_new_run(double time, double x)
    {
        Odometry(100, x: 7);
        var before = Assert.Single(Scans(100));

        Odometry(time, x);

        Assert.NotEqual(before.Odometry.Value.Epoch, Assert.Single(Scans(time)).Odometry.Value.Epoch);
        Assert.NotEqual(before.PoseInChild.Epoch, feed.OdometryEpoch);
    }

    [Fact]
    public void A_static_transform_from_odom_is_no_odometry()
    {
        feed.AddTransform(new(default, "odom", "base_link", new(new(1, 2, 0), Rotation3.Identity)), isStatic: true);

        var scan = Assert.Single(Scans(100));

        Assert.Equal((null, "odom", new Pose2(1, 2, 0)), (scan.Odometry, scan.ChildFrame, scan.PoseInChild.Pose));
    }

    [Fact]
    public void Without_an_odometry_frame_the_base_hangs_from_the_map()
    {
        var topics = ImmutableDictionary<SensorKind, string>.Empty.Add(SensorKind.Odometry, "none");
        Start(new() { OdometryFrame = null, Topics = topics }, drops);

        Assert.Equal("base_link", Assert.Single(Scans(100)).ChildFrame);
        Assert.Empty(Scans(99.5));
        Assert.Equal(1, drops.CountOf("scan", DropCause.OutOfOrder));
    }

    [Fact]
    public void On_a_shared_tf_the_frames_of_the_namespace_are_the_robots()
    {
        feed = new(new() { Namespace = "/robot1" }, drops);
        Odometry(100, x: 5.2);
        feed.AddTransform(new(default, "robot1/base_link", "laser", Pose3.Identity), isStatic: true);
        Odometry(100.5, x: 5, prefix: "robot1/");
        Odometry(100.75, x: 9);
        Odometry(101, x: 6, prefix: "robot1/");

        // The first is from before its own odometry, and must not be given another robot's.
        var scan = Assert.Single(Scans(100.25, 100.75));

        Assert.Equal(("robot1/odom", 5.5), (scan.ChildFrame, scan.Odometry.Value.Pose.X));
    }

    [Theory]
    [InlineData("", "", "no transform has come on /tf or /tf_static; if robots share /tf, give --tf-topic /tf")]
    [InlineData("base_link", "camera", "names its frame laser")]
    [InlineData("rover/base_link", "laser", "it is on rover/base_link, so see --base-frame")]
    public void A_missing_mount_is_blamed_on_what_is_missing(string parent, string child, string said)
    {
        feed = new(new(), drops);
        if (parent != "")
            feed.AddTransform(new(default, parent, child, Pose3.Identity), isStatic: true);

        Scans(100, 102);

        Assert.Contains(said, drops.TotalOf("scan").LastDetail, StringComparison.Ordinal);
    }

    [Fact]
    public void The_covariance_is_stated_about_the_maps_axes()
    {
        var message =
            MessageEncoder.PoseWithCovariance(
                default, "map", new(1, 2, double.Pi / 2), new(new(4, 0, 0.5), new(0, 1, 0), new(0.5, 0, 9)));

        var fields = new FieldReader(message, RosSerialization.Cdr);
        fields.Header();
        fields.Pose();
        var rows = new double[36];
        for (var at = 0; at < rows.Length; at++)
            rows[at] = double.Round(fields.Float64(), 9);
        Assert.Equal((1, 4, 9, 0.5, 0.5, 0), (rows[0], rows[7], rows[35], rows[11], rows[31], rows[5]));
    }

    [Theory]
    [InlineData("humble", 24)]
    [InlineData("jazzy", 16)]
    [InlineData("noetic", null)]
    [InlineData(null, null)]
    public void The_node_names_itself_only_where_the_size_of_an_id_is_known(string? distro, int? bytes) =>
        Assert.Equal(bytes, new RosEnvironment(name => name == "ROS_DISTRO" ? distro : null).IdBytes);

    public void Dispose() => meter.Dispose();

    private void Start(NodeSettings settings, DropCounter counts)
    {
        feed = new(settings, counts);
        feed.AddTransform(new(default, "base_link", "laser", Pose3.Identity), isStatic: true);
    }

    private void Odometry(double time, double x, string prefix = "") =>
        feed.AddTransform(
            new(Stamp.Of(time), prefix + "odom", prefix + "base_link", new(new(x, 0, 0), Rotation3.Identity)),
            isStatic: false);

    /// <returns>All that are due after these.</returns>
    private List<SynchronizedScan> Scans(params double[] times)
    {
        List<SynchronizedScan> due = [];
        foreach (var time in times)
            feed.Add(
                SensorKind.Scan, new ScanMessage(Stamp.Of(time), "laser", new LaserScan(0, 0.1, 0, 10, [1, 2, 3])));
        while (feed.Next() is { } scan)
            due.Add(scan);
        return due;
    }
}
