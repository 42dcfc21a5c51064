using System.Diagnostics.Metrics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Host.Ros;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Timing;
using Rub.Perception.Wire;

namespace Rub.Host.Tests.Ros;

/// <summary>The node's robot in a service, without DDS.</summary>
public sealed class NodeRobotTests(TestService service) : IClassFixture<TestService>, IDisposable
{
    private static readonly ScanReading[] Readings = [.. OfficeLog.Drive.Readings()];

    private readonly Meter meter = new("test");

    private FleetGateway Gateway => service.Services.GetRequiredService<FleetGateway>();

    [Fact]
    public async Task A_restart_keeps_the_map_and_whether_the_robot_is_lost()
    {
        var settings =
            new NodeSettings
            {
                Robot = "restarted",
                Topics = ImmutableDictionary<SensorKind, string>.Empty.Add(SensorKind.Imu, "imu"),
            };
        var robot = await LoadAsync(settings);
        for (var step = 0; step < 130; step++)
            Assert.True(await robot.StepAsync(Fed(step), default) is { HasLost: true, Lost: false });
        var grid = await GridAsync();

        // It is stopped again while it is still lost, and then its clock starts anew.
        robot = await LoadAsync(settings);
        Assert.True((await robot.StepAsync(Fed(130), default)).Lost);
        await service.StopAsync();
        await service.InitializeAsync();
        Assert.True((await Gateway.AskAsync(new() { Robot = settings.Robot, Status = new() })).Status.Lost);
        Assert.Equal(grid, await GridAsync());

        robot = await LoadAsync(settings);
        var answer = await FindAsync(robot, first: 20, last: 100);
        await service.StopAsync();
        await service.InitializeAsync();
        var status = (await Gateway.AskAsync(new() { Robot = settings.Robot, Status = new() })).Status;
        Assert.Equal((false, answer.Step), (status.Lost, status.Step));

        Task<byte[]> GridAsync() => Gateway.ReadMapAsync(settings.Robot, new() { Format = MapFormat.Yaml });
    }

    [Fact]
    public async Task A_robot_that_is_deleted_starts_a_new_map_and_one_without_an_IMU_drops_the_samples()
    {
        var settings = new NodeSettings { Robot = "deleted" };
        var drops = new DropCounter(meter, NullLogger.Instance);
        var robot = await LoadAsync(settings, drops);
        await robot.StepAsync(Fed(0), default);

        Assert.Equal(1, (await robot.StepAsync(Fed(1), default)).Step);
        Assert.Equal((1, 0), (drops.CountOf("imu", DropCause.Refused), drops.CountOf("scan", DropCause.Refused)));

        await Gateway.AskAsync(new() { Robot = settings.Robot, Delete = new() });
        Assert.Equal(0, (await robot.StepAsync(Fed(2), default)).Step);
    }

    [Fact]
    public async Task A_robot_starts_in_a_saved_map_where_its_user_says()
    {
        var mapper = await LoadAsync(new() { Robot = "mapper" });
        for (var step = 0; step < 100; step++)
            await mapper.StepAsync(Fed(step), default);
        var map = Google.Protobuf.ByteString.CopyFrom(
            await Gateway.ReadMapAsync("mapper", new() { Format = MapFormat.Saved }));
        var robot = await LoadAsync(new() { Robot = "visitor", Map = map, Retain = null });

        robot.SetInitialPose(OfficeLog.Drive.Path[60] * new Pose2(0.4, 0.3, 0.2));

        await FindAsync(robot, first: 60, last: 60);
    }

    [Fact]
    public async Task After_its_last_step_a_robot_goes_on_in_the_same_map()
    {
        const int Left = 70;
        await service.StopAsync();
        await OldRobot.ImportAsync(
            service, new OldRobot("old", SlamState.MaxStep - Left, Retention.Map, OfficeLog.Drive.Path[0]));
        await service.InitializeAsync();
        var robot = await LoadAsync(new() { Robot = "old" });
        for (var step = 0; step < Left; step++)
            Assert.Equal(SlamState.MaxStep - Left + step + 1, (await robot.StepAsync(Fed(step), default)).Step);
        var before = await StatusAsync("old");

        Assert.Equal(0, (await robot.StepAsync(Fed(Left), default)).Step);

        await FindAsync(robot, first: Left, last: Left);
        Assert.InRange((await StatusAsync("old")).Scans.Kept, before.Scans.Kept + 1, int.MaxValue);
        Assert.Null(await StatusAsync("old.handover"));
    }

    [Fact]
    public async Task A_handover_that_was_interrupted_keeps_the_map()
    {
        var spare = await LoadAsync(new() { Robot = "cut.handover" });
        for (var step = 0; step < 20; step++)
            await spare.StepAsync(Fed(step), default);
        var kept = (await StatusAsync("cut.handover")).Scans.Kept;

        var robot = await LoadAsync(new() { Robot = "cut" });
        await robot.StepAsync(Fed(20), default);

        Assert.InRange((await StatusAsync("cut")).Scans.Kept, kept, kept + 1);
        Assert.Null(await StatusAsync("cut.handover"));

        // An inherited map is not a new one, which an initial pose would start again.
        robot.SetInitialPose(OfficeLog.Drive.Path[21]);
        Assert.Equal(1, (await robot.StepAsync(Fed(21), default)).Step);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public async Task An_initial_pose_is_the_origin_of_a_map_that_the_robot_has_not_left_the_start_of(int scansBefore)
    {
        var robot = await LoadAsync(new() { Robot = $"placed-{scansBefore}" });
        for (var step = 0; step < scansBefore; step++)
            await robot.StepAsync(Fed(step), default);

        robot.SetInitialPose(new(30, -7, 1));
        var placed = await robot.StepAsync(Fed(scansBefore), default);

        Assert.Equal([30, -7, 1], placed.Pose.Items.Select(number => double.Round(number, 6)));

        // Once it has driven, the map is worth more than the user's word.
        for (var step = scansBefore + 1; step < 10; step++)
            await robot.StepAsync(Fed(step), default);
        robot.SetInitialPose(Pose2.Identity);
        var later = await robot.StepAsync(Fed(10), default);
        Assert.Equal((10 - scansBefore, true), (later.Step, later.Lost));
    }

    [Fact]
    public async Task A_stored_robot_is_not_new_and_one_with_a_lag_is_refused_for_exploring()
    {
        var settings = new NodeSettings { Robot = "forgetful", Retain = Retention.Lag(20) };
        var robot = await LoadAsync(settings);
        Assert.True(robot.IsNew);
        await robot.StepAsync(Fed(0), default);

        Assert.False((await LoadAsync(settings)).IsNew);
        var refusal = await Assert.ThrowsAsync<InputException>(
            () => LoadAsync(new() { Robot = settings.Robot, Explore = new() }));

        Assert.Contains("last 20 steps, so it cannot explore; give another", refusal.Message, StringComparison.Ordinal);
    }

    public void Dispose() => meter.Dispose();

    /// <summary>Its one IMU sample is so long after the last that the gyro has no say.</summary>
    internal static SynchronizedScan Fed(int step, double? time = null)
    {
        var seconds = time ?? 100 + Readings[step].Time;
        var wheels = new OdometryPose(Readings[step].Wheels.Value, 0);
        return new(
            Stamp.Of(seconds),
            new() { Scan = Readings[step].Scan, Time = seconds, Imu = [new(seconds, default, new(0, 0, 9.81))] },
            wheels,
            "odom",
            wheels);
    }

    /// <summary>The robot drives, and then stands, until it is found; and that must be where it is.</summary>
    internal static async Task<StepAnswer> FindAsync(NodeRobot robot, int first, int last)
    {
        for (var count = 0; count < 3000; count++, await Task.Delay(10))
        {
            var step = int.Min(first + count, last);
            if (await robot.StepAsync(Fed(step, time: 0.25 * count), default) is not { Lost: false } found)
                continue;
            Assert.InRange(
                OfficeLog.Distance(OfficeLog.Drive.Path[step], found.Pose.Items[0], found.Pose.Items[1]), 0, 0.1);
            return found;
        }
        throw new TimeoutException("The robot was not found.");
    }

    private async Task<StatusAnswer> StatusAsync(string robot) =>
        (await Gateway.SendAsync(new() { Robot = robot, Status = new() })).Status;

    private async Task<NodeRobot> LoadAsync(NodeSettings settings, DropCounter drops = null)
    {
        var robot = new NodeRobot(Gateway, settings, drops ?? new(meter, NullLogger.Instance), NullLogger.Instance);
        await robot.LoadAsync(default);
        return robot;
    }
}
