using System.Diagnostics.Metrics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;
using Rub.Actors.Wire;
using Rub.Host.Ros;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Wire;

namespace Rub.Host.Tests.Ros;

/// <summary>When the node holds its robot to be lost for want of scans, without DDS.</summary>
public sealed class ScanTimeoutTests : IDisposable
{
    private readonly ServiceProvider services = new ServiceCollection().AddMetrics().BuildServiceProvider();
    private readonly ManualTime wall = new();
    private readonly RobotClock clock;
    private LocalizationMonitor monitor;

    public ScanTimeoutTests()
    {
        clock = new(wall);
        Start(new());
    }

    [Fact]
    public void The_robot_is_lost_from_two_seconds_of_odometry_alone_until_its_next_step()
    {
        Step(100);
        Assert.False(IsLostAt(101.9));
        Assert.True(IsLostAt(102.1));
        Assert.Equal(DiagnosticLevel.Error, monitor.Diagnose().Level);

        // The answer to an old scan is no news.
        monitor.OnStep(new() { Pose = Vector.Of([0, 0, 0]) });
        Assert.True(IsLostAt(102.2));

        Step(130);
        Assert.False(IsLostAt(130.1));
    }

    [Theory]
    [InlineData(100, false)]
    [InlineData(ManualTime.Start, true)]
    public void When_all_messages_stop_a_bag_is_paused_and_a_robot_on_the_machines_clock_is_lost(
        double stamp, bool isLost)
    {
        Step(stamp);

        wall.Seconds += 60;

        Assert.Equal(isLost, monitor.CheckTimeout());
    }

    [Fact]
    public void A_simulations_clock_is_followed_for_however_long_there_is_no_other_stamp()
    {
        Start(new() { ScanTimeout = 20 });
        Step(100);

        var lostAt = Enumerable.Range(101, 30).First(time =>
        {
            clock.Observe(new ClockMessage(Stamp.Of(time)));
            return monitor.CheckTimeout();
        });

        Assert.Equal(121, lostAt);
    }

    [Fact]
    public void A_clock_that_is_set_back_does_not_put_the_time_out_off()
    {
        Step(100);

        Assert.False(IsLostAt(10));
        Assert.True(IsLostAt(12.1));
    }

    [Fact]
    public async Task A_robot_without_scans_gets_no_plan()
    {
        var interceptor = new StalePoseInterceptor(new(), monitor, services);
        var plan = new Request { Robot = "robot", Plan = new() };
        Step(100);
        Assert.True(interceptor.Intercept(plan, default) is null);

        IsLostAt(103);

        Assert.Equal("lost", (await interceptor.Intercept(plan, default)).Problem.Code);
        Assert.True(interceptor.Intercept(new() { Robot = "other", Plan = new() }, default) is null);
    }

    [Fact]
    public void A_sensor_is_stale_then_well_then_dropped_then_silent()
    {
        using var meter = new Meter("test");
        var drops = new DropCounter(meter, NullLogger.Instance);
        var laser = SensorMonitor.AllOf(new(), clock, drops)[SensorKind.Scan];
        Assert.Equal(DiagnosticLevel.Stale, laser.Diagnose().Level);

        Step(100);
        laser.OnMessage();
        Assert.Equal(DiagnosticLevel.Ok, laser.Diagnose().Level);

        drops.Add("scan", DropCause.Unusable, "it is tilted");
        Assert.Equal("messages are dropped: it is tilted", laser.Diagnose().Message);
        Assert.Equal(DiagnosticLevel.Ok, laser.Diagnose().Level);

        IsLostAt(103);
        Assert.Equal(DiagnosticLevel.Error, laser.Diagnose().Level);
    }

    public void Dispose() => services.Dispose();

    private void Start(NodeSettings settings) =>
        monitor = new(settings, clock, services.GetRequiredService<IMeterFactory>(), NullLogger<RosNode>.Instance);

    private void Step(double time)
    {
        clock.Observe(new PoseMessage(Stamp.Of(time), "", default));
        monitor.OnScan();
        monitor.OnStep(new() { Pose = Vector.Of([0, 0, 0]) });
    }

    private bool IsLostAt(double time)
    {
        clock.Observe(new PoseMessage(Stamp.Of(time), "", default));
        monitor.CheckTimeout();
        return monitor.IsLost;
    }

    private sealed class ManualTime : TimeProvider
    {
        public const double Start = 1.7e9;

        public double Seconds { get; set; } = Start;

        public override long TimestampFrequency => 1000;

        public override long GetTimestamp() => (long)(Seconds * TimestampFrequency);

        public override DateTimeOffset GetUtcNow() => DateTimeOffset.UnixEpoch.AddSeconds(Seconds);
    }
}
