using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Navigation;

public class GyroCheckTests
{
    private const double Degrees = 180 / double.Pi;
    private const string InThePlane = "wheels, gyro and fixes", InSpace = "wheels, IMU on its side and fixes";

    [Theory]
    [InlineData(InThePlane, "all", -1, "reversed")]
    [InlineData(InThePlane, "all", Degrees, "in-degrees")]
    [InlineData(InThePlane, "all", -Degrees, "reversed in-degrees")]
    [InlineData(InThePlane, "5", Degrees, "in-degrees")]
    [InlineData(InThePlane, "map", -1, "reversed")]
    [InlineData(InSpace, "all", -1, "reversed")]
    [InlineData(InSpace, "all", Degrees, "in-degrees")]
    [InlineData("flight", "all", Degrees, "in-degrees")]
    public void A_misread_gyro_is_named_and_used_from_its_first_steps(
        string name, string retain, double factor, string problems)
    {
        var outing = InertialScenarios.All[name](1) with { GyroFactor = factor, Seconds = 60 };

        var robot = NavigationTestRobot.Through(outing.ToLog(), new() { Retain = Retention.Parse(retain) });

        Assert.Equal(problems, ProblemsOf(robot));
        Assert.InRange(robot.ErrorOn(outing).Attitude, 0, 0.04);
        Assert.InRange(robot.Answers[^1].PoseNees(outing), 0, 4);
    }

    [Theory]
    [InlineData("flight", -1, "reversed")]
    [InlineData("car without wheels", -1, "reversed")]
    [InlineData("flight", 1, "")]
    [InlineData("car without wheels", 1, "")]
    [InlineData(InThePlane, 0.01, "disagreement")]
    public void What_cannot_be_mended_is_named(string name, double factor, string problems)
    {
        var outing = InertialScenarios.All[name](1) with { GyroFactor = factor, Seconds = 60 };

        Assert.Equal(problems, ProblemsOf(NavigationTestRobot.Through(outing.ToLog())));
    }

    [Fact]
    public void Wheels_that_skid_and_a_large_bias_cast_no_blame_on_the_gyro()
    {
        var outing = InertialScenarios.All[InThePlane](1) with
        {
            WheelTurnScale = 2,
            Bias = new(new(0, 0, -0.1), default),
        };

        var robot = NavigationTestRobot.Through(outing.ToLog());

        Assert.Equal("turn-scale", ProblemsOf(robot));
        Assert.InRange(robot.Calibration[1].Value, 1.9, 2.1);
    }

    [Fact]
    public void One_wild_sample_is_counted_and_does_no_harm()
    {
        var outing = InertialScenarios.Flight(1);
        var log = outing.ToLog();
        var frames = log.Play().Select(step => step.Time == 30 ? WithSpike(step.Frame) : step.Frame);

        var robot = new NavigationTestRobot(log.Space, log.Rig).Take(frames);

        Assert.Equal("jumping", ProblemsOf(robot));
        Assert.InRange(robot.ErrorOn(outing).Attitude, 0, 0.03);

        static Frame WithSpike(Frame frame) =>
            frame with { Imu = frame.Imu.SetItem(9, frame.Imu[9] with { Rate = new(0, 300, 0) }) };
    }

    [Theory]
    [InlineData(true, 1, "")]
    [InlineData(true, -1, "reversed")]
    [InlineData(true, Degrees, "in-degrees")]
    [InlineData(false, -1, "reversed")]
    [InlineData(false, Degrees, "in-degrees")]
    public void With_a_laser_it_is_tested_by_the_wheels_or_else_by_the_scans(
        bool hasWheels, double factor, string problems)
    {
        var path = LaserDrive.Along([new(0, 0), new(4, 0), new(0, 0)], stride: 0.25);
        var drive = new LaserDrive(path).With(RobotDefects.None);
        var log = (hasWheels ? drive : new LaserDrive(path) { Wheels = null }).ToLog();
        var frames = log.Play().Select((step, number) => step.Frame with
        {
            Time = step.Time,
            Imu = number == 0 ? [] : [.. Enumerable.Range(1, 25).Select(tick => SampleOf(number, tick))],
        });

        var robot = new NavigationTestRobot(Space.Planar, new() { Imu = new() }).Take(frames);

        Assert.Equal(problems, ProblemsOf(robot));
        Assert.InRange(robot.State.Pose.DistanceTo(path[^1]), 0, 0.05);

        ImuSample SampleOf(int step, int tick) => new(
            (step - 1 + tick / 25.0) * LaserDrive.Interval,
            new(0, 0, factor * (0.005 + path[step - 1].Between(path[step]).Heading / LaserDrive.Interval)),
            new(0, 0, 9.81));
    }

    private static string ProblemsOf(NavigationTestRobot robot) =>
        string.Join(' ', robot.Health.Select(entry => entry.Problem));
}
