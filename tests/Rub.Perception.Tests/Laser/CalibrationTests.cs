using MathNet.Numerics.Distributions;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser.Calibration;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.PathPlanning;
using Rub.Perception.Persistence;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Laser;

public class CalibrationTests
{
    private static readonly LaserScan ShortLaser = new(-double.Pi, double.Tau / 360, 0, 5, [.. new float[360]]);

    /// <summary>Boxes stand along its first 15 m, and then it is bare.</summary>
    private static readonly Building Corridor = Enumerable.Range(0, 8).Aggregate(
        new Building([]).With(100, -1.2, -2, -1.2, -2, 1.2, 100, 1.2),
        (corridor, at) => corridor.WithBox(2 * at, at % 2 == 0 ? -1.2 : 0.8, 0.3 + 0.05 * at, 0.4));

    [Theory]
    [InlineData(1, "all")]
    [InlineData(4, "map")]
    [InlineData(5, "30")]
    public void Each_value_is_found_to_within_its_sigma(int seed, string retain)
    {
        var drive = DrawnDefects.Drive(seed);
        var robot = new LaserTestRobot(new() { Retain = Retention.Parse(retain) }).Take(drive).Robot;

        Assert.All(DrawnDefects.Errors(robot, drive.Defects), entry =>
        {
            Assert.InRange(double.Abs(entry.Value.Error), 0, 3 * entry.Value.Sigma);
            Assert.InRange(entry.Value.Sigma, 0, 0.03);
        });
    }

    [Fact]
    public void A_sound_robot_has_nothing_to_mend()
    {
        Assert.Empty(new LaserTestRobot().Take(LaserTestRobot.Laps().With(RobotDefects.None)).Robot.Health());
    }

    [Fact]
    public void Worn_wheels_are_named_and_allowed_for_where_the_corridor_is_bare()
    {
        var drive = AlongCorridor(40).With(new() { WheelDistanceScale = 1.07 });
        var robot = new LaserTestRobot().Take(drive);
        var trusting = new Robot(new(Space.Planar) { Calibrates = false });
        trusting = drive.ToLog().Steps.Aggregate(trusting, (last, step) => last.Step(step.Frame).Robot);

        var entry = Assert.Single(robot.Robot.Health());
        Assert.Equal(("wheels", "distance-scale"), (entry.Sensor, entry.Problem));
        Assert.Matches(@"the wheels count [67]\.\d% too far", entry.Detail);
        Assert.InRange(robot.WorstError(drive), 0, 0.25);
        Assert.InRange(trusting.Slam.Pose[0] - 40, 1, 2);
        Assert.Empty(trusting.Health());
        Assert.DoesNotContain(trusting.Calibration(), estimate => estimate.Name == "wheelDistanceScale");
    }

    [Fact]
    public void What_a_straight_and_steady_drive_does_not_show_stays_at_its_prior()
    {
        var drive = AlongCorridor(14).With(new() { WheelTurnScale = 1.3, Laser = new() { ClockOffset = 0.1 } });
        var steady = drive.ToLog().Steps.Select(step => step.Frame).ToList();
        var robot = new LaserTestRobot().Take(steady).Robot;

        var turn = robot.Calibration().Single(estimate => estimate.Name == "wheelTurnScale");
        Assert.Equal(1, turn.Value, 0.02);
        Assert.InRange(turn.Sigma, 0.24, 0.26);
        Assert.Empty(robot.Health());
    }

    [Fact]
    public void Matches_that_scatter_on_a_straight_are_no_fault_of_the_wheels_or_the_clock()
    {
        var random = new Random(1);
        var information = PoseUncertainty.Of(0.005, 0.002).InverseSymmetric;
        var calibration = OdometryCalibration.None;
        for (var step = 0; step < 600; step++)
        {
            var wheels = new Pose2(0.2 * step, 0, 0);
            var matched = wheels * new Pose2(Normal.Sample(random, 0, 0.03), 0, Normal.Sample(random, 0, 0.015));
            calibration = calibration.After(new(0.3 * step, wheels, matched, step % 3 == 0 ? information : null));
        }

        Assert.Empty(calibration.Health());
        Assert.InRange(calibration.Filter.SigmaOf(OdometryTerm.TurnScale), 0.24, 0.26);
        Assert.InRange(calibration.Filter.SigmaOf(OdometryTerm.ClockOffset), 0.14, 0.16);
    }

    [Theory]
    [InlineData(0.4)]
    [InlineData(0.6)]
    public void Sudden_turns_that_the_wheels_report_late_show_an_offset_and_no_scale(double lagInSteps)
    {
        var wheels = new LateWheels(lagInSteps);
        var drive = new LaserDrive(LaserDrive.Along(Building.OfficeLap, stride: 0.4)).With(RobotDefects.None) with
        {
            Wheels = (_, moved) => wheels.Report(moved),
        };

        var robot = new LaserTestRobot().Take(drive).Robot;

        var values = robot.Calibration().ToDictionary(estimate => estimate.Name);
        Assert.Equal(1, values["wheelTurnScale"].Value, 0.03);
        Assert.Equal(-lagInSteps * LaserDrive.Interval, values["laserClockOffset"].Value, 0.04);
    }

    [Fact]
    public void Wheels_that_have_been_mended_are_soon_believed_again()
    {
        var drive = LaserTestRobot.Laps() with
        {
            Wheels = (step, moved) => step < 200 ? new(1.1 * moved.X, 0, moved.Heading) : moved,
        };
        var frames = drive.ToLog().Steps.Select(step => step.Frame).ToList();
        var robot = new LaserTestRobot().Take(frames.Take(200));
        Assert.Equal("distance-scale", Assert.Single(robot.Robot.Health()).Problem);

        Assert.Empty(robot.Take(frames.Skip(200).Take(100)).Robot.Health());
    }

    [Theory]
    [InlineData(0, true, "mirrored")]
    [InlineData(180, false, "wrong-mount")]
    [InlineData(-90, false, "wrong-mount")]
    [InlineData(45, false, "wrong-mount")]
    [InlineData(90, true, "mirrored")]
    public void A_wrong_mount_is_named_and_allowed_for_from_the_first_metres(int degrees, bool mirrored, string problem)
    {
        var drive = ShortDrive(new() { Yaw = double.DegreesToRadians(degrees), IsMirrored = mirrored });
        var robot = new LaserTestRobot().Take(drive);

        var entry = Assert.Single(robot.Robot.Health());
        Assert.Equal(("laser", problem, false), (entry.Sensor, entry.Problem, entry.IsOver));
        Assert.InRange(LaserTestRobot.Distance(robot.Answers[^1].Pose, drive.Path[^1]), 0, 0.1);
        Assert.InRange(robot.WorstError(drive), 0, 0.1);
        Assert.InRange(double.Abs(robot.Answers[^1].Pose.Between(drive.Path[^1]).Heading), 0, 0.02);
    }

    [Theory]
    [InlineData(180)]
    [InlineData(90)]
    public void A_robot_that_a_wrong_mount_has_led_astray_comes_back(int degrees)
    {
        // Its first steps turn too far to test the mount.
        var path = LaserDrive.Along([new(0, 0), new(5, 0)])
            .Select((pose, step) => step < 5 ? pose * new Pose2(0, 0, step % 2 == 0 ? 0 : 1.1) : pose);
        var drive = new LaserDrive([.. path]) { Laser = LaserTestRobot.AllRound }
            .With(new() { Laser = new() { Yaw = double.DegreesToRadians(degrees) } });
        var robot = new LaserTestRobot().Take(drive);

        Assert.InRange(robot.WorstConfidentError(drive), 0.3, 2);
        Assert.InRange(LaserTestRobot.Distance(robot.Answers[^1].Pose, drive.Path[^1]), 0, 0.03);
        Assert.All(
            robot.Laser.Keyframes.All.Select(keyframe => keyframe.Step),
            step => Assert.InRange(LaserTestRobot.Distance(robot.Answers[step].Pose, drive.Path[step]), 0, 0.03));
    }

    [Fact]
    public void The_planner_forgets_the_walls_that_it_drew_with_a_wrong_mount()
    {
        var robot = new LaserTestRobot();
        var grid = new PlanningGrid();
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(0.4, 0)])) { Laser = LaserTestRobot.AllRound }
            .With(new() { Laser = new() { Yaw = double.Pi } });

        var followed = drive.ToLog().Steps
            .Select(step => grid.Update(robot.Take(step.Frame).State, robot.Robot.Scans.Map))
            .ToList()[^1];

        // The office ends 2 m behind the robot, and is open ahead.
        Assert.InRange(followed.ClearanceAt(new(2, 0)), 1, 3);
        Assert.Equal(2, grid.RebuildCount);
    }

    [Fact]
    public void One_wrong_laser_of_two_is_told_from_the_other()
    {
        var second = new SecondLaser(new(-0.3, 0, double.Pi)) { Defects = new() { IsMirrored = true } };
        var drive = ShortDrive(new()).With(new() { SecondLaser = second });
        var robot = new LaserTestRobot().Take(drive);

        var entry = Assert.Single(robot.Robot.Health());
        Assert.Equal(("laser 2", "mirrored"), (entry.Sensor, entry.Problem));
        Assert.InRange(robot.WorstError(drive), 0, 0.1);
    }

    [Fact]
    public void A_laser_that_is_a_little_off_is_named_with_its_angle()
    {
        var drive = ShortDrive(new() { Yaw = 0.07 });
        var robot = new LaserTestRobot().Take(drive);

        var entry = Assert.Single(robot.Robot.Health());
        Assert.Equal("misaligned", entry.Problem);
        Assert.Matches(@"points [34]\.\d° further left", entry.Detail);
    }

    [Fact]
    public void A_mount_that_is_mended_ends_the_entry_and_the_robot_goes_on()
    {
        var drive = ShortDrive(new() { Yaw = double.Pi });
        var frames = drive.ToLog().Steps.Select(step => step.Frame).ToList();
        var robot = new LaserTestRobot().Take(frames.Take(40));
        Assert.Single(robot.Robot.Health());

        var mended = new Pose2(0, 0, double.Pi);
        robot.Take(frames.Skip(40).Select(frame => frame with { Scan = frame.Scan with { Mount = mended } }));

        Assert.Empty(robot.Robot.Health());
        Assert.InRange(robot.WorstError(drive), 0, 0.1);
    }

    [Fact]
    public void In_a_saved_map_a_backward_laser_is_found_out_and_the_robot_is_found_anew()
    {
        var drive = new LaserDrive(OfficeMap.Path).With(new() { Laser = new() { Yaw = double.Pi } });
        var robot = new LaserTestRobot(map: OfficeMap.Map).Take(drive);

        Assert.Equal("wrong-mount", Assert.Single(robot.Robot.Health()).Problem);
        Assert.False(robot.Answers[^1].IsLost);
        Assert.True(robot.Answers[^1].Pose.IsNear(drive.Path[^1], 0.1, 0.02));
    }

    [Theory]
    [InlineData(1, 0.2)]
    [InlineData(2, 0.05)]
    public void Spinning_wheels_lose_to_the_ends_of_a_wall(int seed, double stride)
    {
        var stuckAt = (int)(5 / stride);
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(8, 0)], stride), seed)
        {
            World = _ => new Building([]).With(-50, -1.5, 50, -1.5).With(3.5, 1.5, 6.5, 1.5),
            Laser = ShortLaser,
        }.With(new() { Spins = [new(stuckAt, (int)(3 / stride))] });
        var robot = new LaserTestRobot().Take(drive);

        var stood = robot.Answers[stuckAt - 1].Pose.Between(robot.Answers[drive.Defects.Spins[0].End - 1].Pose);
        Assert.InRange(stood.Position.Length, 0, 0.06);
        Assert.InRange(robot.WorstError(drive), 0, 0.2);
        var entry = Assert.Single(robot.Robot.Health());
        Assert.Equal(("spinning", true), (entry.Problem, entry.IsOver));
    }

    [Theory]
    [InlineData(0.03, null)]
    [InlineData(0, 1.2)]
    public void What_nothing_can_settle_is_said_and_the_sigma_covers_the_truth(double tilt, double? follower)
    {
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(8, 0)]))
        {
            World = _ => new Building([]).WithBox(-50, -1, 100, 2),
            Laser = LaserTestRobot.AllRound with { RangeMax = 8 },
        }.With(new() { Laser = new() { Tilt = tilt }, Follower = follower });
        var robot = new LaserTestRobot().Take(drive);

        var error = LaserTestRobot.Distance(robot.Answers[^1].Pose, drive.Path[^1]);
        Assert.InRange(error / PoseUncertainty.OfNewest(robot.State).TranslationSigma, 0.3, 2);
        var entry = Assert.Single(robot.Robot.Health());
        Assert.Equal(("disagreement", false), (entry.Problem, entry.IsOver));
    }

    [Fact]
    public void A_wall_that_the_robot_has_driven_up_to_is_believed_against_the_wheels()
    {
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(4, 0)]))
        {
            World = _ => new Building([]).WithBox(-50, -1, 57, 2),
            Laser = LaserTestRobot.AllRound with { RangeMax = 8 },
        }.With(new() { Spins = [new(Step: 12, Steps: 20)] });
        var robot = new LaserTestRobot().Take(drive);

        Assert.InRange(robot.WorstError(drive), 0, 0.05);
        Assert.InRange(PoseUncertainty.OfNewest(robot.State).TranslationSigma, 0, 0.05);
        Assert.Equal("spinning", Assert.Single(robot.Robot.Health()).Problem);
    }

    [Fact]
    public void Beams_that_are_masked_do_not_make_a_bare_corridor_seem_to_stand()
    {
        var drive = AlongCorridor(30).With(RobotDefects.None);
        var frames = drive.ToLog().Steps.Select(step => step.Frame with { Scan = Masked(step.Frame.Scan) });
        var robot = new LaserTestRobot().Take(frames);

        Assert.InRange(robot.WorstError(drive), 0, 0.25);
        Assert.DoesNotContain(robot.Robot.Health(), entry => entry.Problem == "spinning");

        static LaserScan Masked(LaserScan scan) => scan with
        {
            Ranges = [.. scan.Ranges.Select((range, beam) => beam is > 100 and < 135 ? float.PositiveInfinity : range)],
        };
    }

    [Fact]
    public void The_journal_and_the_robot_file_both_keep_all_that_was_learnt()
    {
        var drive = ShortDrive(new() { IsMirrored = true, ClockOffset = 0.15, Yaw = 0.07 });
        var frames = drive.ToLog().Steps.Select(step => step.Frame).ToList();
        var robot = new Robot(new(Space.Planar));
        var replayed = robot.Perception;
        foreach (var frame in frames.SkipLast(20))
        {
            var next = robot.Step(frame).Robot;
            replayed = PerceptionCodec.Apply(
                replayed, PerceptionCodec.Change(robot.Perception, next.Perception), Space.Planar);
            robot = next;
        }
        using var folder = new TempFolder();
        RobotFile.Save(robot, folder["robot"]);
        var loaded = RobotFile.Load(folder["robot"]);

        Assert.Equal(PerceptionCodec.Whole(robot).Laser, PerceptionCodec.Whole(robot.With(replayed)).Laser);
        Assert.Equal(robot.Health(), loaded.Health());
        Assert.Equal(Finished(robot).Calibration(), Finished(loaded).Calibration());

        Robot Finished(Robot from) => frames.TakeLast(20).Aggregate(from, (last, frame) => last.Step(frame).Robot);
    }

    private static LaserDrive AlongCorridor(double metres) =>
        new(LaserDrive.Along([new(0, 0), new(metres, 0)])) { World = _ => Corridor, Laser = ShortLaser };

    private static LaserDrive ShortDrive(LaserDefects laser) =>
        new LaserDrive(LaserDrive.Along([new(0, 0), new(7, 0), new(7, -3), new(9, -2.5), new(9, 0), new(14, 0)], 0.15))
            .With(new() { Laser = laser });
}
