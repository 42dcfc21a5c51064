using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Navigation;

public class LaserNavigationTests
{
    private static readonly List<Pose2> Path = LaserDrive.Along([new(0, 0), new(10, 0), new(0, 0)], stride: 0.25);

    [Fact]
    public void GNSS_turns_and_moves_a_lasers_map_into_the_datums_frame()
    {
        var datum = new Geodetic(-33.9, 151.2, 40);
        var building = new Pose2(120, -75, 2.4);
        var frames = new LaserDrive(Path).ToLog().Play().Select((step, number) => step.Frame with
        {
            Factors = [],
            Fixes = number % 4 == 3 ? [FixAt(building * Path[number])] : [],
        });

        var robot = new NavigationTestRobot(Space.Planar, new() { Datum = datum }).Take(frames);

        Assert.InRange(robot.State.Pose.DistanceTo(building * Path[^1]), 0, 0.1);

        GnssFix FixAt(Pose2 pose) => new(datum.ToGeodetic(new(pose.X, pose.Y, 7)), Noise.Isotropic(3, 0.3));
    }

    [Fact]
    public void A_gyro_shows_the_matcher_a_turn_that_is_too_fast_to_search()
    {
        List<Pose2> path =
            [.. Path.Take(20), .. Enumerable.Range(1, 3).Select(turn => Path[19] * new Pose2(0, 0, 1.3 * turn))];
        var frames = new LaserDrive(path) { Wheels = null }.ToLog().Play().Select((step, number) => step.Frame with
        {
            Time = step.Time,
            Imu = number == 0 ? [] : [.. Enumerable.Range(1, 25).Select(tick => SampleOf(number, tick))],
        });

        var robot = new NavigationTestRobot(Space.Planar, new() { Imu = new() }).Take(frames);

        Assert.InRange(robot.State.Pose.DistanceTo(path[^1]), 0, 0.05);

        // The IMU lies on its side.
        ImuSample SampleOf(int step, int tick) => new(
            (step - 1 + tick / 25.0) * LaserDrive.Interval,
            new(0, 0.01 + path[step - 1].Between(path[step]).Heading / LaserDrive.Interval, 0), new(0, 9.81, 0));
    }
}
