using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;
using Rub.Tests.Support;
using static Rub.Perception.Tests.Laser.LaserTestRobot;

namespace Rub.Perception.Tests.Laser;

public class CarriedTests
{
    private const int Arrival = 40;

    private static readonly List<Pose2> Lap = LaserDrive.Along(Building.OfficeLap, stride: 0.3);

    private static readonly Building Corridor = new Building([]).With(-100, -1, 100, -1).With(-100, 1, 100, 1);

    [Theory]
    [InlineData(0, OnTheWay.Invalid, Aid.StillWheels, "all")]
    [InlineData(2, OnTheWay.Covered, Aid.Prior, "map")]
    [InlineData(4, OnTheWay.Jump, Aid.NoMotion, "all")]
    [InlineData(5, OnTheWay.Jump, Aid.StillWheels, "all")]
    [InlineData(6, OnTheWay.Jump, Aid.RollingWheels, "map")]
    [InlineData(8, OnTheWay.NoReturns, Aid.StillWheels, "300")]
    public void A_robot_that_is_carried_while_it_maps_says_so_and_finds_itself(
        int seed, OnTheWay way, Aid aid, string retain)
    {
        var carried = new CarriedDrive(seed, way, aid);

        var robot = new LaserTestRobot(new() { Retain = Retention.Parse(retain) }).Take(carried.Frames());

        Assert.DoesNotContain(robot.Answers.Take(carried.LiftedAt), answer => answer.IsLost);
        AssertRecovers(carried, robot);
        Assert.InRange(carried.WorstError(robot), 0, 0.2);
        var entry = Assert.Single(robot.Robot.Health());
        Assert.Equal(("robot", "carried", true), (entry.Sensor, entry.Problem, entry.IsOver));
    }

    [SkippableTheory]
    [InlineData(Aid.StillWheels)]
    [InlineData(Aid.NoMotion)]
    [InlineData(Aid.Prior)]
    public void That_holds_for_many_floors_lasers_and_places(Aid aid)
    {
        LongTests.Require();
        foreach (var seed in Enumerable.Range(4, 8))
        {
            var carried = new CarriedDrive(seed, (OnTheWay)(seed / 2 % 4), aid);
            AssertRecovers(carried, new LaserTestRobot().Take(carried.Frames()));
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void In_a_saved_map_its_poses_since_it_was_set_down_move_to_their_places(bool extends)
    {
        var carried = new CarriedDrive(0, OnTheWay.Invalid, Aid.StillWheels);
        var frames = carried.Frames();
        var map = new LaserTestRobot().Take(frames.Take(carried.LiftedAt)).Robot.BuildMap();

        var robot = new LaserTestRobot(map: map, extends: extends).Take(frames);

        AssertRecovers(carried, robot);
        Assert.InRange(carried.WorstError(robot), 0, 0.1);
    }

    [Fact]
    public void One_that_sees_on_the_way_is_followed_by_its_scans()
    {
        var carried = new CarriedDrive(2, OnTheWay.Seeing, Aid.StillWheels);

        AssertRecovers(carried, new LaserTestRobot().Take(carried.Frames()));
    }

    [Fact]
    public void A_restart_at_any_step_of_it_changes_no_answer()
    {
        using var folder = new TempFolder();
        var carried = new CarriedDrive(5, OnTheWay.Covered, Aid.StillWheels);
        var frames = carried.Frames();
        var steady = new LaserTestRobot().Take(frames.Take(carried.LiftedAt)).Robot;
        var restarted = steady;

        foreach (var frame in frames.Skip(carried.LiftedAt).Take(40))
        {
            RobotFile.Save(restarted, folder["robot"]);
            restarted = RobotFile.Load(folder["robot"]).Step(frame).Robot;
            steady = steady.Step(frame).Robot;
            Assert.Equal(steady.IsLost, restarted.IsLost);
            Assert.InRange(steady.Slam.Pose.DistanceTo(restarted.Slam.Pose), 0, 0.02);
        }

        Assert.Equal(steady.Health(), restarted.Health());
        Assert.True(Assert.Single(restarted.Health()).IsOver);
    }

    [Fact]
    public void A_prior_places_a_robot_whose_scans_cannot_show_the_move()
    {
        var path = LaserDrive.Along([new(0, 0), new(20, 0)], stride: 0.25);
        var drive = StillAt(Arrival, [.. path.Take(Arrival), .. path.Skip(10).Take(20)]) with
        {
            World = _ => Corridor,
            Laser = new(-double.Pi, double.Tau / 360, 0, 6, [.. new float[360]]),
        };
        var frames = FramesOf(drive);
        var prior = new PriorFactor(Key.Pose(Space.Planar, Arrival), path[10], Noise.FromSigmas(0.05, 0.05, 0.02));
        frames[Arrival] = frames[Arrival] with { Factors = [prior] };

        var robot = new LaserTestRobot().Take(frames);

        Assert.DoesNotContain(robot.Answers.Skip(Arrival + 1), answer => answer.IsLost);
        Assert.InRange(robot.WorstError(drive), 0, 0.2);
    }

    [Theory]
    [InlineData("all")]
    [InlineData("map")]
    public void A_move_to_a_place_that_looks_the_same_is_noticed_where_the_two_differ(string retain)
    {
        // The ring is the same when turned by half, but for two boxes in the middle of its long sides.
        var ring = new Building([]).WithBox(-2, -2, 20, 12).WithBox(2, 2, 12, 4)
            .WithBox(8, -2, 1.5, 1.2).WithBox(6.5, 6, 1.5, 1.2);
        var lap = LaserDrive.Along([new(0, 0), new(16, 0), new(16, 8), new(0, 8), new(0, 0), new(1, 0)], 0.25);
        var onward = LaserDrive.Along([new(15, 8), new(0, 8), new(0, 0)], 0.25);
        var drive = StillAt(lap.Count, [.. lap, .. onward]) with
        {
            World = _ => ring,
            Laser = new(-double.Pi, double.Tau / 360, 0, 6, [.. new float[360]]),
        };

        var robot = new LaserTestRobot(new() { Retain = Retention.Parse(retain) }).Take(drive);

        Assert.InRange(robot.Answers.FindIndex(answer => answer.IsLost) - lap.Count, 4, 30);
        Assert.False(robot.Answers[^1].IsLost);
        Assert.InRange(Distance(robot.Answers[^1].Pose, onward[^1]), 0, 0.1);
    }

    [Fact]
    public void A_leap_on_still_wheels_is_doubted_until_the_scans_bear_it_out()
    {
        var drive = StillAt(Arrival, [.. Lap.Take(Arrival), .. Lap.Skip(Arrival - 3).Take(30)]);

        var robot = new LaserTestRobot().Take(drive);

        Assert.Equal((true, false), (robot.Answers[Arrival].IsLost, robot.Answers[^1].IsLost));
        Assert.InRange(robot.WorstConfidentError(drive), 0, 0.1);
        Assert.Empty(robot.Robot.Health());
    }

    [Theory]
    [InlineData("all")]
    [InlineData("map")]
    public void A_place_that_it_does_not_know_is_mapped_beside_the_map_until_the_two_meet(string retain)
    {
        var drive = StillAt(Arrival, [.. Lap.Take(Arrival), .. Lap.Skip(85), .. Lap.Skip(1).Take(50)]);
        var frames = FramesOf(drive);
        var robot = new LaserTestRobot(new() { Retain = Retention.Parse(retain) }).Take(frames.Take(Arrival + 85));

        Assert.Equal((true, false), (robot.Answers[Arrival].IsLost, robot.Answers[^1].IsLost));
        Assert.False(Assert.Single(robot.Robot.Health()).IsOver);
        Assert.InRange(robot.Robot.PoseCovariance()[0, 0], 1e3, 1e6);
        Assert.Contains(robot.Scans, scan => scan.Pose.X > 40);
        Assert.DoesNotContain(robot.Scans, scan => scan.Pose.X is > 13 and < 40);

        robot.Take(frames.Skip(Arrival + 85));

        Assert.True(Assert.Single(robot.Robot.Health()).IsOver);
        Assert.InRange(robot.WorstError(drive), 0, 0.2);
    }

    [Fact]
    public void One_that_stands_in_such_a_place_needs_no_driving_to_go_on()
    {
        var drive = StillAt(Arrival, [.. Lap.Take(Arrival), .. Enumerable.Repeat(Lap[125], 220)]);

        var robot = new LaserTestRobot().Take(drive);

        Assert.Equal((true, false), (robot.Answers[Arrival + 100].IsLost, robot.Answers[^1].IsLost));
        var ahead = robot.Answers[^1].Pose.ToWorld(new(3, 0));
        Assert.Null(robot.Robot.Plan(new(new(ahead.X, ahead.Y, 0)), new(Noise.Isotropic(3, 0.01))).NoWay);
    }

    [Theory]
    [InlineData("dropout")]
    [InlineData("cover")]
    [InlineData("crowd")]
    [InlineData("door")]
    public void What_only_hides_or_changes_its_place_leaves_a_robot_where_it_is(string trouble)
    {
        var at = Lap[Arrival];
        var troubled = trouble switch
        {
            "dropout" => new Building([]),
            "cover" => Building.Office.WithBox(at.X - 0.3, -0.3, 0.6, 0.6),
            "crowd" => Building.Office.With(at.X - 0.2, -1.1, at.X + 1.3, -0.6, at.X + 1.3, 0.5, at.X - 0.2, 0.9),
            _ => Building.Office,
        };
        var usual = trouble == "door" ? Building.Office.With(13, 1.2, 15, 1.2) : Building.Office;
        List<Pose2> path = [.. Lap.Take(Arrival), .. Enumerable.Repeat(at, 30), .. Lap.Skip(Arrival).Take(30)];
        var drive = new LaserDrive(path)
        {
            World = step => step is > Arrival + 5 and < Arrival + 20 ? troubled : usual,
        };

        var robot = new LaserTestRobot().Take(drive);

        Assert.DoesNotContain(robot.Answers.Skip(Arrival + 22), answer => answer.IsLost);
        Assert.InRange(robot.WorstConfidentError(drive), 0, 0.05);
        Assert.InRange(robot.Robot.PoseCovariance()[0, 0], 0, 0.2 * 0.2);
        Assert.Empty(robot.Robot.Health());
    }

    [Fact]
    public void A_robot_that_drives_out_of_sight_of_all_walls_and_stops_is_not_lost()
    {
        var path = LaserDrive.Along([new(0, 0), new(8, 0)]);
        var drive = new LaserDrive([.. path, .. Enumerable.Repeat(path[^1], 10)])
        {
            World = _ => new Building([]).With(2, -1, -1, -1, -1, 1, 2, 1),
            Laser = new(-double.Pi, double.Tau / 360, 0, 3.5, [.. new float[360]]),
        };

        Assert.DoesNotContain(new LaserTestRobot().Take(drive).Answers, answer => answer.IsLost);
    }

    [Fact]
    public void A_robot_that_scans_only_where_it_stops_has_not_been_carried_there()
    {
        var drive = new LaserDrive([Lap[0], Lap[100], Lap[100]]);
        var frames = FramesOf(drive);
        frames[1] = frames[1] with { Scans = [] };

        var robot = new LaserTestRobot().Take(frames);

        Assert.DoesNotContain(robot.Answers, answer => answer.IsLost);
    }

    [Fact]
    public void Walls_that_change_under_rolling_wheels_and_fit_no_other_place_are_no_move()
    {
        var path = LaserDrive.Along([new(0, 0), new(14, 0)], stride: 0.25);
        var before = new Building([]).WithBox(-3, -2, 25, 8);
        var after = new Building([]).With(-6, 0, 4, -9, 17, -5, 16, 2.5, 3, 3.5, -6, 0);
        var drive = new LaserDrive(path) { World = step => step < 20 ? before : after, Laser = AllRound };

        var robot = new LaserTestRobot().Take(drive);

        Assert.Equal((true, false), (robot.Answers[20].IsLost, robot.Answers[^1].IsLost));
        Assert.Empty(robot.Robot.Health());
        Assert.InRange(Distance(robot.Answers[^1].Pose, path[^1]), 0, 0.5);
    }

    private static void AssertRecovers(CarriedDrive carried, LaserTestRobot robot)
    {
        Assert.InRange(carried.SureAndWrong(robot), 0, 3);
        Assert.False(robot.Answers[^1].IsLost);
        Assert.InRange(Distance(robot.Answers[^1].Pose, carried.Drive.Path[^1]), 0, 0.2);
    }

    private static LaserDrive StillAt(int jump, List<Pose2> path) =>
        new(path) { Wheels = (step, moved) => step == jump ? Pose2.Identity : moved };

    private static List<Frame> FramesOf(LaserDrive drive) => [.. drive.ToLog().Steps.Select(step => step.Frame)];
}
