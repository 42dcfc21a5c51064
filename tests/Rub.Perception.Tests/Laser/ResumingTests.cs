using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Laser;

public class ResumingTests
{
    private static readonly LaserDrive Drive = LaserTestRobot.Laps(laps: 2, stride: 0.3);

    private static readonly Building Corridor = new Building([]).With(-100, -1, 100, -1).With(-100, 1, 100, 1);

    /// <param name="stop">The first step that the robot misses.</param>
    /// <param name="start">The first that it takes again.</param>
    [SkippableTheory]
    [InlineData(100, 100, false, 1)]
    [InlineData(100, 100, true, 1)]
    [InlineData(240, 255, false, 1)]
    [InlineData(240, 255, true, 30)]
    [InlineData(230, 340, true, 30)]
    [InlineData(40, 130, true, 110)]
    public void A_robot_that_resumes_is_lost_until_it_is_found_where_it_is(
        int stop, int start, bool isReset, int mostLost)
    {
        LongTests.Require();
        var robot = new LaserTestRobot(new() { Retain = Retention.Map }).Take(Frames(Drive).Take(stop));
        var kept = robot.Scans.Length;

        robot.Take(Resumed(Drive, start, isReset).Take(1));
        Assert.True(robot.Answers[^1].IsLost);
        Assert.InRange(robot.Scans.Length, kept - 16, kept);
        robot.Take(Resumed(Drive, start, isReset).Skip(1).Take(120));

        var answers = robot.Answers.Skip(stop).Zip(Drive.Path.Skip(start)).ToList();
        Assert.InRange(answers.Count(one => one.First.IsLost), 1, mostLost);
        Assert.All(
            answers.Where(one => !one.First.IsLost),
            one => Assert.InRange(LaserTestRobot.Distance(one.First.Pose, one.Second), 0, 0.1));
    }

    [Fact]
    public void In_another_building_it_stays_lost_and_its_map_stays_whole()
    {
        var robot = new LaserTestRobot(new() { Retain = Retention.Map }).Take(Frames(Drive).Take(120));
        var elsewhere = new LaserDrive(LaserDrive.Along([new(0, 0), new(7, 0), new(7, 3), new(0, 3), new(0, 0)]))
        {
            World = _ => new Building([]).With(-1, -1, 9, -2, 8, 5, 3, 4.2, -2, 6, -1, -1).WithBox(2, 1, 2, 1),
        };
        var own = robot.Scans.Select(scan => scan.Scan).ToHashSet();

        robot.Take(Resumed(elsewhere, 0, isReset: true));

        Assert.All(robot.Answers.Skip(120), answer => Assert.True(answer.IsLost));
        Assert.InRange(robot.Scans.Length, own.Count - 16, own.Count);
        Assert.All(robot.Laser.Keyframes.Before(120), keyframe => Assert.InRange(keyframe.Current.Step, 0, 119));
    }

    [Fact]
    public void In_a_bare_corridor_only_the_user_can_say_where_it_is()
    {
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(12, 0), new(0, 0)])) { World = _ => Corridor };
        var robot = new LaserTestRobot().Take(Frames(drive).Take(90)).Take(Resumed(drive, 100, isReset: true).Take(10));
        Assert.All(robot.Answers.Skip(90), answer => Assert.True(answer.IsLost));

        var told = drive.Path[110] * new Pose2(0, 0.2, 0.1);
        robot.Take(Resumed(drive, 110, isReset: true, told).Take(3));

        Assert.False(robot.Answers[^1].IsLost);
        Assert.InRange(LaserTestRobot.Distance(robot.Answers[^1].Pose, drive.Path[112]), 0, 0.5);
        Assert.InRange(robot.State.Belief.Covariance(robot.State.PoseKey)[0, 0], 0.2, 2);
    }

    [Fact]
    public void In_a_room_that_is_alike_from_both_ends_its_odometry_decides()
    {
        var room = new Building([]).WithBox(-3, -2, 6, 4);
        var drive = new LaserDrive(
            LaserDrive.Along([new(-2, -1), new(2, -1), new(2, 1), new(-2, 1), new(-2, -1), new(2, -1)]))
        {
            World = _ => room,
            Laser = new(-double.Pi, double.Tau / 360, 0, 10, [.. new float[360]]),
        };

        var robot = new LaserTestRobot().Take(Frames(drive).Take(60)).Take(Resumed(drive, 75, isReset: false).Take(2));

        Assert.False(robot.Answers[^1].IsLost);
        Assert.InRange(LaserTestRobot.Distance(robot.Answers[^1].Pose, drive.Path[76]), 0, 0.05);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_robot_with_a_saved_map_resumes_in_that(bool extends)
    {
        var map = new SavedMap(new LaserTestRobot().Take(Frames(Drive).Take(230)).Scans);
        var robot = new LaserTestRobot(map: map, extends: extends).Take(Drive with { Path = [.. Drive.Path.Take(60)] });

        robot.Take(Resumed(Drive, 100, isReset: true).Take(40));

        Assert.False(robot.Answers[^1].IsLost);
        Assert.InRange(LaserTestRobot.Distance(robot.Answers[^1].Pose, Drive.Path[139]), 0, 0.1);
    }

    private static IEnumerable<Frame> Frames(LaserDrive drive) =>
        drive.ToLog().Steps.Zip(drive.Readings(), (step, reading) => step.Frame with { Odometer = reading.Wheels });

    private static List<Frame> Resumed(LaserDrive drive, int start, bool isReset, Pose2? told = null)
    {
        var frames = Frames(drive).Skip(start).ToList();
        frames[0] = new()
        {
            Scan = frames[0].Scan,
            Odometer = isReset ? Pose2.Identity : frames[0].Odometer,
            Resume = new(told),
        };
        return frames;
    }
}
