using System.Text.Json.Nodes;
using Rub.Host.Tests.Ros.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.Simulation;
using Rub.Perception.Timing;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Ros;

/// <summary><c>rub ros</c> against a peer on Fast DDS, both in a network namespace that has only loopback.</summary>
public sealed partial class NodeTests : IDisposable
{
    // A simulation's time, with digits that a double would lose.
    private const long Start = 1_000_000_000_000_000_123;

    private static readonly Pose2 Mount = new(0.2, 0.05, double.Pi / 2);

    private static readonly LaserDrive Drive = new(LaserDrive.Along([.. Building.OfficeLap, new(12, 0)], stride: 0.25))
    {
        Laser = new(-double.Pi, double.Tau / 360, 0.1, 20, [.. new float[360]]) { Mount = Mount },
    };

    private static readonly ScanReading[] Readings = [.. Drive.Readings()];

    private readonly TempFolder folder = new();
    private OwnNetwork network;
    private RosPeer peer;
    private NodeProcess node;

    [SkippableFact(typeof(NotSupportedException))]
    public async Task A_peer_gets_poses_transforms_and_the_map_across_a_kill_and_a_reset_of_the_odometry()
    {
        const int Killed = 150, Resumed = 162;
        await StartAsync("--map-update-interval", "0.2", "--history-steps", "64", "--scan-timeout", "4");
        peer.SendLink(
            "tf_static", default, "base_footprint", "base_link", new Pose3(new(0, 0, 0.1), Rotation3.Identity));
        peer.SendLink("tf_static", default, "base_link", "laser", Mount);
        await PlayAsync(0, Killed, step => SendWithTransform(step, Pose2.Identity));
        Assert.Equal(Enumerable.Range(0, Killed).Select(StampOf), peer.On("pose").Select(pose => pose.Stamp));

        // With no further scan, map to odom goes on, ahead of the simulation's clock.
        var last = Readings[Killed - 1].Wheels.Value;
        var later = Stamp.Of(StampOf(Killed - 1).Seconds + 3);
        peer.Send("clock", later.Nanoseconds);
        await node.UntilAsync(
            "transforms between scans", () => peer.On("tf").Count(one => one.Stamp.Seconds > later.Seconds) >= 5);
        var transform = peer.On("tf")[^1];
        Assert.Equal(["map", "odom"], transform.Words[1..3]);
        Assert.Equal(later.Seconds + 0.2, transform.Stamp.Seconds, 1e-5);
        Assert.InRange(ErrorOf(transform.PoseAt(3) * last, Killed - 1), 0, 0.1);
        Assert.InRange(ErrorOf(last, Killed - 1), 1, 100);

        // The robot drives on for three metres without the node, and its odometry starts again from zero.
        node.Dispose();
        node = null;
        node = await NodeProcess.StartAsync(network, peer, folder["store"], "--map-update-interval", "0.2");
        peer.Send("join");
        await node.UntilAsync(
            "the map, before any scan", () => peer.On("map").Count > 0 && peer.On("map_metadata").Count > 0);
        AssertShowsTheOffice(peer.On("map")[0]);
        Assert.Equal(peer.On("map")[0].Words[..6], peer.On("map_metadata")[0].Words);
        var reset = Readings[Resumed].Wheels.Value.Inverse;
        await PlayAsync(Resumed, Readings.Length, step => SendWithTransform(step, reset));

        var poses = peer.On("pose");
        Assert.InRange(poses.Count, Readings.Length - (Resumed - Killed) - 30, Readings.Length);
        Assert.All(poses, pose => Assert.InRange(ErrorOf(pose.PoseAt(2), StepOf(pose.Stamp)), 0, 0.1));
        Assert.All(poses,
            pose => Assert.True(
                pose.Words[1] == "map" && pose[5] > 0 && pose[5] * pose[7] > pose[6] * pose[6] && pose[8] > 0));
        await node.UntilAsync(
            "the last transform",
            () => ErrorOf(peer.On("tf")[^1].PoseAt(3) * reset * Readings[^1].Wheels.Value, Readings.Length - 1) < 0.1);
        Assert.Equal("map", (string)Status()["retain"]);
        await node.UntilAsync("the node's name", () => peer.On("ros_discovery_info").Count > 0);
        Assert.Equal(["/", "rub", "7", "6"], peer.On("ros_discovery_info")[^1].Words);

        await AssertPlansAsync();

        node.Process.Signal("TERM");
        await node.Process.WaitForExitAsync();
        Assert.Equal(0, node.Process.ExitCode);
    }

    [SkippableFact(typeof(NotSupportedException))]
    public async Task Odometry_an_IMU_and_fixes_are_read_from_topics_and_what_is_dropped_is_counted()
    {
        await StartAsync("--topic", "odometry=/odom", "--topic", "imu=imu", "--topic", "gnss=/fix", "--id", "mower");
        peer.SendLink("tf_static", default, "base_link", "laser", Mount);
        var datum = new Geodetic(48, 11, 500);
        await PlayAsync(0, 60, step =>
        {
            var stamp = StampOf(step).Nanoseconds;
            var turn = step == 0 ? 0 : Drive.Path[step - 1].Between(Drive.Path[step]).Heading / LaserDrive.Interval;
            for (var before = 4; before >= 0; before--)
                peer.Send("imu", stamp - before * 50_000_000, "base_link", 0, 0, turn, 0, 0, 9.81);
            var place = datum.ToGeodetic(new(Drive.Path[step].X, Drive.Path[step].Y, 0));
            peer.Send("fix", stamp, "base_link", step == 30 ? -1 : 0, place.Latitude, place.Longitude, place.Height,
                0.04, 0, 0, 0, 0.04, 0, 0, 0, 1);
            peer.SendScan(StampOf(step), "laser", Readings[step].Scan);
            peer.SendLink("odom", StampOf(step), "odom", "base_link", Readings[step].Wheels.Value);
        });

        var status = Status("mower");
        double[] end = [.. status["geodetic"].AsArray().Select(number => (double)number)];
        var local = datum.ToLocal(new(end[0], end[1], end[2]));
        Assert.InRange(ErrorOf(new(local.X, local.Y, 0), 59), 0, 0.2);
        Assert.InRange((int)status["navigation"]["stepsWithImuGaps"], 0, 1);
        Assert.Contains("the receiver had no fix", node.Log, StringComparison.Ordinal);
        Assert.Equal(1, Sum("rub_ros_dropped_total", "kind=\"gnss\""));
        Assert.Equal(0, Sum("rub_ros_dropped_total", "kind=\"scan\""));

        // The user's word is taken only if the scans bear it out.
        var before = peer.On("pose").Count;
        peer.SendInitialPose(new(3, 10, 2));
        await PlayAsync(60, 110, step =>
        {
            peer.SendScan(StampOf(step), "laser", Readings[step].Scan);
            peer.SendLink("odom", StampOf(step), "odom", "base_link", Readings[step].Wheels.Value);
            peer.Send("imu", StampOf(step).Nanoseconds, "base_link", 0, 0, 0, 0, 0, 9.81);
        });
        Assert.Contains("The robot is lost", node.Log, StringComparison.Ordinal);
        Assert.NotEmpty(peer.On("pose").Skip(before));
        Assert.All(
            peer.On("pose").Skip(before), pose => Assert.InRange(ErrorOf(pose.PoseAt(2), StepOf(pose.Stamp)), 0, 0.5));
    }

    [SkippableFact(typeof(NotSupportedException))]
    public async Task A_launched_robot_on_a_shared_tf_is_given_its_origin_and_is_lost_while_its_laser_is_dead()
    {
        const int Dies = 150, Returns = 210;
        var origin = new Pose2(100, -40, 1);
        string[] flags =
            ["--ros-args", "-r", "__ns:=/robot1", "-r", "__node:=slam", "-p", "use_sim_time:=true", "-r", "a:=b"];
        Connect("robot1/");
        node = await NodeProcess.StartAsync(network, peer, folder["store"], flags);
        peer.SendLink("tf_static", default, "robot1/base_link", "robot1/laser", Mount);
        await PlayAsync(0, 1, SendAll);
        var dropped = Sum("rub_ros_dropped_total", "kind=\"initialpose\"");
        peer.SendInitialPose(origin * Drive.Path[1]);
        // A message that is dropped shows that the node has had the one before it.
        peer.Send("initialpose", 0, "elsewhere", 0, 0, 0, 0, 0, 0, 1);
        await node.UntilAsync("the origin", () => Sum("rub_ros_dropped_total", "kind=\"initialpose\"") > dropped);
        await PlayAsync(1, Dies, SendAll);
        Assert.InRange(ErrorOf(origin.Between(peer.On("pose")[^1].PoseAt(2)), Dies - 1), 0, 0.1);
        Assert.Equal(["map", "robot1/odom"], peer.On("tf")[^1].Words[1..3]);
        Assert.Single(node.Log.Split('\n'), line => line.Contains("no use for: -p use_sim_time:=true, -r a:=b."));
        await UntilDiagnosedAsync("0|/robot1/slam:_localisation|tracking|lost=false", "0|/robot1/slam:_scan|ok");

        peer.SendGoal(origin * Drive.Path[Dies - 20]);
        await node.UntilAsync("a plan", () => peer.On("rub/plan") is [.., { Words.Length: > 2 }]);
        peer.Send("rub/cancel");
        await node.UntilAsync("an empty plan", () => peer.On("rub/plan")[^1].Words.Length == 2);
        var plans = peer.On("rub/plan").Count;

        for (var step = Dies; step < Returns; step++)
            SendOdometry(step);
        await UntilDiagnosedAsync("2|/robot1/slam:_localisation", "2|/robot1/slam:_scan", "0|/robot1/slam:_odometry");
        var lastFresh = StampOf(Dies - 1).Seconds + 1 + 2 + 0.2;
        Assert.InRange(peer.On("tf")[^1].Stamp.Seconds, 0, lastFresh);
        Assert.Equal((true, 1), ((bool)Status()["lost"], Sum("rub_ros_lost")));

        await PlayAsync(Returns, Readings.Length, SendAll);
        await UntilDiagnosedAsync("0|/robot1/slam:_localisation");
        var end = origin.Between(peer.On("tf")[^1].PoseAt(3) * Readings[^1].Wheels.Value);
        Assert.InRange(ErrorOf(end, Readings.Length - 1), 0, 0.1);
        // The odometry has bridged 15 m, and the pose is as unsure as it should be.
        var first = peer.On("pose").First(pose => pose.Stamp == StampOf(Returns));
        Assert.InRange(ErrorOf(origin.Between(first.PoseAt(2)), Returns), 0, 3 * double.Sqrt(first[5] + first[7]));
        Assert.NotEqual(true, (bool?)Status()["lost"]);
        Assert.Equal(plans, peer.On("rub/plan").Count);

        void SendOdometry(int step)
        {
            peer.SendLink("tf", StampOf(step), "odom", "base_link", new Pose2(-step, 0, 0));
            peer.SendLink("tf", StampOf(step), "robot1/odom", "robot1/base_link", Readings[step].Wheels.Value);
        }

        void SendAll(int step)
        {
            SendOdometry(step);
            peer.SendScan(StampOf(step), "robot1/laser", Readings[step].Scan);
        }
    }

    [SkippableFact(typeof(NotSupportedException))]
    public async Task A_saved_map_is_published_before_any_scan()
    {
        Connect();
        await Cli.JsonAsync("replay", TestData.InRepository("samples/office.mcap"), "--out", folder["out"]);
        node = await NodeProcess.StartAsync(network, peer, folder["store"], "--map", folder["out"]);

        peer.Send("join");

        await node.UntilAsync("the map", () => peer.On("map").Count > 0);
        AssertShowsTheOffice(peer.On("map")[0]);
        await UntilDiagnosedAsync("2|rub:_localisation|lost", "3|rub:_scan|no_message_yet");
    }

    [SkippableTheory(typeof(NotSupportedException))]
    [InlineData("multicast", true, "ROS_DISTRO=humble", "ROS_LOCALHOST_ONLY=1")]
    [InlineData("crowded", false, "ROS_DISTRO=jazzy")]
    [InlineData("passive", true, "ROS_DISTRO=jazzy", "ROS_STATIC_PEERS=127.0.0.2;127.0.0.1")]
    [InlineData(
        "unicast",
        false,
        "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST",
        "CYCLONEDDS_URI=<General><NetworkInterfaceAddress>lo</NetworkInterfaceAddress></General>")]
    public async Task The_node_is_found_as_one_of_ROS_would_be(
        string discovery, bool hasMulticast, params string[] variables)
    {
        Connect(discovery: discovery, hasMulticast: hasMulticast);

        node = await NodeProcess.StartAsync(network, peer, folder["store"], variables, []);

        await UntilDiagnosedAsync("2|rub:_localisation");
        Assert.Equal(0, Sum("rub_ros_dropped_total", "kind=\"diagnostics\""));
    }

    /// <summary>The library is hidden, so no fault in these checks could start DDS outside a namespace.</summary>
    [Theory]
    [InlineData("--id rover", "libddsc0debian on Debian 12, libddsc0 on Ubuntu 22.04 or libddsc0t64 on 24.04")]
    [InlineData("--topic scan=none", "needs a laser")]
    [InlineData("--topic scan=/a-b", "takes a name of ROS")]
    [InlineData("--topic laser=/scan", "KIND is one of scan, odometry, imu, gnss")]
    [InlineData("--extend", "has no map to extend")]
    [InlineData("--id a/b", "--id")]
    [InlineData("--ros-args -r scan", "takes FROM:=TO")]
    [InlineData("--ros-args -r scan:=a-b", "takes a name of ROS")]
    [InlineData("--radius 2", "--radius takes metres")]
    public void A_bad_flag_or_a_missing_library_is_named_before_anything_is_stored(string flags, string said)
    {
        string[] command =
            [Path.Join(AppContext.BaseDirectory, "rub"), "ros", "--data", folder["store"], .. flags.Split(' ')];

        var failure = Assert.Throws<IOException>(
            () => Shell.Run("env", [$"RUB_DDS_LIBRARY={folder["libddsc.so"]}", .. command]));

        Assert.Contains(
            said,
            failure.Message[(failure.Message.IndexOf(flags, StringComparison.Ordinal) + flags.Length)..],
            StringComparison.Ordinal);
        Assert.False(Directory.Exists(folder["store"]));
    }

    [SkippableFact(typeof(NotSupportedException))]
    public async Task A_laser_that_faces_backwards_holds_the_transform_back_until_tf_is_mended()
    {
        const int Found = 100;
        await StartAsync("--scan-timeout", "0");
        peer.SendLink("tf_static", default, "base_footprint", "laser", Mount * new Pose2(0, 0, double.Pi));
        await PlayAsync(0, Found, step => SendWithTransform(step, Pose2.Identity));
        await UntilDiagnosedAsync("2|rub:_scan|the_laser_faces", "0|rub:_calibration");
        await node.UntilAsync("the error", () => node.Log.Contains("held back", StringComparison.Ordinal));

        var transforms = peer.On("tf").Count;
        await PlayAsync(Found, Found + 10, step => SendWithTransform(step, Pose2.Identity));
        Assert.Equal(transforms, peer.On("tf").Count);

        peer.SendLink("tf_static", default, "base_footprint", "laser", Mount);
        await PlayAsync(Found + 10, Found + 20, step => SendWithTransform(step, Pose2.Identity));

        await UntilDiagnosedAsync("0|rub:_scan");
        await node.UntilAsync("the transform", () => peer.On("tf").Count > transforms);
        Assert.InRange(ErrorOf(peer.On("tf")[^1].PoseAt(3) * Readings[Found + 19].Wheels.Value, Found + 19), 0, 0.3);
    }

    [SkippableFact(typeof(NotSupportedException))]
    public async Task A_wrong_mount_that_is_allowed_is_only_a_warning()
    {
        await StartAsync("--scan-timeout", "0", "--allow-wrong-mount");
        peer.SendLink("tf_static", default, "base_footprint", "laser", Mount * new Pose2(0, 0, double.Pi));
        await PlayAsync(0, 100, step => SendWithTransform(step, Pose2.Identity));
        await UntilDiagnosedAsync("1|rub:_scan|the_laser_faces");

        var transforms = peer.On("tf").Count;
        await node.UntilAsync("the transform", () => peer.On("tf").Count > transforms);
        await node.UntilAsync("the warning", () => node.Log.Contains("laser, wrong-mount", StringComparison.Ordinal));
        Assert.DoesNotContain("held back", node.Log, StringComparison.Ordinal);
    }

    public void Dispose()
    {
        node?.Dispose();
        peer?.Dispose();
        network?.Dispose();
        folder.Dispose();
    }

    private static Stamp StampOf(int step) => new(Start + step * (long)(LaserDrive.Interval * Stamp.InSecond));

    private static int StepOf(Stamp stamp) =>
        (int)((stamp.Nanoseconds - Start) / (LaserDrive.Interval * Stamp.InSecond));

    private static double ErrorOf(Pose2 pose, int step) => (pose.Position - Drive.Path[step].Position).Length;

    /// <summary>
    /// The first corridor is free, with its wall 1.5 m to the right, and nothing has been seen behind that.
    /// </summary>
    private static void AssertShowsTheOffice(Heard map)
    {
        Assert.Equal("map", map.Words[6]);
        Assert.Equal(map[1] * map[2], map.Words[7].Length);
        Assert.Equal('.', CellAt(map, 1, 0));
        Assert.Contains('#', (char[])[CellAt(map, 1, -1.53), CellAt(map, 1, -1.47)]);
        Assert.Equal('?', CellAt(map, 1, -2));
    }

    private static char CellAt(Heard map, double x, double y) =>
        map.Words[7][(int)((y - map[4]) / map[0]) * (int)map[1] + (int)((x - map[3]) / map[0])];

    /// <summary>The robot stands at (12, 0), and the office's core is between it and the far corridor.</summary>
    private async Task AssertPlansAsync()
    {
        peer.SendGoal(new(12, 10, 1));
        await node.UntilAsync("a plan", () => peer.On("rub/plan").Count > 0);
        var plan = peer.On("rub/plan")[^1];
        Pose2[] path = [.. Enumerable.Range(0, (plan.Words.Length - 2) / 3).Select(at => plan.PoseAt(2 + 3 * at))];
        Assert.Equal("map", plan.Words[1]);
        Assert.InRange(ErrorOf(path[0], Readings.Length - 1), 0, 0.1);
        Assert.True(path[^1].IsNear(new(12, 10, 1), 1e-6, 1e-6));
        // Each pose faces the next, and has no wall before that.
        Assert.All(path.Zip(path.Skip(1)), leg => Assert.True(
            (leg.First.ToLocal(leg.Second.Position) - new Point2(0.05, 0)).Length < 0.02
            && Building.Office.RangeFrom(leg.First) > 0.25));

        peer.SendGoal(new(12, 5, 0), frame: "odom");
        peer.SendGoal(new(12, 5, 0));
        await node.UntilAsync("an empty plan", () => peer.On("rub/plan")[^1].Words.Length == 2);
        await node.UntilAsync(
            "its cause", () => node.Log.Contains("there is no way to the goal", StringComparison.Ordinal));
        Assert.Equal(1, Sum("rub_ros_dropped_total", "kind=\"goal_pose\""));
    }

    private async Task StartAsync(params string[] flags)
    {
        Connect();
        node = await NodeProcess.StartAsync(network, peer, folder["store"], flags);
    }

    /// <summary>Until the newest diagnostics have statuses that begin so.</summary>
    private Task UntilDiagnosedAsync(params string[] beginnings) => node.UntilAsync(
        string.Join(" and ", beginnings),
        () => peer.On("diagnostics") is [.., var newest] && beginnings.All(
            beginning => newest.Words.Any(status => status.StartsWith(beginning, StringComparison.Ordinal))));

    private void Connect(string space = "", string discovery = "unicast", bool hasMulticast = false)
    {
        network = NodePrerequisites.RequireNetwork();
        if (hasMulticast)
            network.AllowMulticast();
        peer = new(network, space, discovery);
    }

    /// <summary>Every other transform comes only after its scan.</summary>
    private void SendWithTransform(int step, Pose2 reset)
    {
        if (step % 2 == 0)
            peer.SendScan(StampOf(step), "laser", Readings[step].Scan);
        peer.SendLink("tf", StampOf(step), "odom", "base_footprint", reset * Readings[step].Wheels.Value);
        if (step % 2 == 1)
            peer.SendScan(StampOf(step), "laser", Readings[step].Scan);
    }

    /// <summary>
    /// As fast as the node answers, however busy the machine is. A scan whose pose is withheld shows in the metrics.
    /// </summary>
    private async Task PlayAsync(int first, int end, Action<int> send)
    {
        var taken = Sum("rub_ros_scans_total");
        for (var step = first; step < end; step++)
        {
            send(step);
            var stamp = StampOf(step);
            var sent = DateTime.UtcNow;
            taken++;
            await node.UntilAsync($"scan {step}", () => peer.On("pose").LastOrDefault()?.Stamp == stamp
                || (DateTime.UtcNow - sent > TimeSpan.FromMilliseconds(200) && Sum("rub_ros_scans_total") >= taken));
        }
    }

    private JsonNode Status(string robot = "robot") => JsonNode.Parse(node.Get($"v1/robots/{robot}"));

    private double Sum(string metric, string label = "") => Prometheus.Sum(node.Get("metrics"), metric, label);
}
