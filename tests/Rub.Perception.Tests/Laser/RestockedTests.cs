using Rub.Math.Geometry;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Laser;

/// <summary>Localisation in a map whose every slot has been stocked anew since.</summary>
public class RestockedTests
{
    public static TheoryData<int> Halls { get; } = [.. Enumerable.Range(1, 12)];

    [SkippableTheory]
    [MemberData(nameof(Halls))]
    public void Few_answers_are_lost_or_off(int seed)
    {
        if (seed > 3)
            LongTests.Require();
        var hall = new StockedHall(seed);
        var drive = hall.Drive(hall.Stock(moved: 1));
        var robot = new LaserTestRobot(map: hall.Map).Take(StockedHall.FramesFrom(drive.Path[0], drive));

        var errors = robot.Answers.Zip(
            drive.Path, (answer, truth) => answer.IsLost ? 1 : LaserTestRobot.Distance(answer.Pose, truth));
        Assert.InRange(errors.Average(error => error > 0.25 ? 1.0 : 0), 0, 0.05);
        Assert.InRange(robot.WorstConfidentError(drive), 0, 0.3);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(1, 40)]
    [InlineData(3, 30)]
    [InlineData(4, 50)]
    public void A_given_pose_is_believed_without_driving(int seed, int place)
    {
        var hall = new StockedHall(seed);
        var truth = hall.Route[place];
        var drive = hall.Drive(hall.Stock(moved: 1), people: 2, path: [.. Enumerable.Repeat(truth, 20)]);
        var told = truth * new Pose2(0.08, -0.05, 0.03);
        var robot = new LaserTestRobot(map: hall.Map).Take(StockedHall.FramesFrom(told, drive));

        Assert.DoesNotContain(robot.Answers.Skip(10), answer => answer.IsLost);
        Assert.InRange(robot.WorstConfidentError(drive), 0, 0.25);
    }

    [Theory]
    [InlineData(1, 0, 0, 1.5)]
    [InlineData(1, 6, 0, 0)]
    [InlineData(3, 0, 2.5, 0)]
    [InlineData(4, 8, 0, 3.14)]
    public void A_given_pose_that_the_building_speaks_against_is_not(int seed, double x, double y, double heading)
    {
        var hall = new StockedHall(seed);
        var drive = hall.Drive(hall.Stock(moved: 1), path: [.. hall.Route.Take(40)]);
        var robot = new LaserTestRobot(map: hall.Map).Take(StockedHall.FramesFrom(new(x, y, heading), drive));

        Assert.InRange(robot.WorstConfidentError(drive), 0, 0.3);
    }

    [Fact]
    public void Only_the_first_check_of_a_given_pose_is_urgent()
    {
        var hall = new StockedHall(1);
        var drive = hall.Drive(hall.Stock(), path: [.. hall.Route.Take(12)]);
        var frames = StockedHall.FramesFrom(drive.Path[0], drive);
        var scan = frames[^1].Scan;
        var told = new Resumption { Pose = drive.Path[^1] };

        Assert.Equal(true, IsUrgent(hall.Map, frames[0]));
        Assert.Equal(false, IsUrgent(hall.Map, new Frame { Scan = scan }));
        Assert.Equal(true, IsUrgent(hall.Map, [.. frames, new() { Scan = scan, Resume = told }]));
        Assert.Equal(false, IsUrgent(hall.Map, [.. frames, new() { Scan = scan, Resume = new() }]));
        Assert.Equal(false, IsUrgent(null, frames[0]));
        Assert.All(Enumerable.Range(2, 10), count => Assert.NotEqual(true, IsUrgent(hall.Map, frames[..count])));

        static bool? IsUrgent(SavedMap map, params Frame[] frames)
        {
            var robot = new LaserTestRobot(map: map).Take(frames);
            return robot.Perception.DueSearch(robot.State)?.IsUrgent;
        }
    }
}
