using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Laser;

public class MappingTests
{
    private const double Close = 0.08;

    private static readonly LaserDrive Lap = LaserTestRobot.Laps();

    [Fact]
    public void A_lap_is_closed_and_every_scan_has_a_pose_though_few_are_held()
    {
        var robot = new LaserTestRobot().Take(Lap);

        Assert.InRange(LaserTestRobot.Distance(Lap.Readings().Last().Wheels.Value, Lap.Path[^1]), 3, 100);
        Assert.InRange(robot.WorstError(Lap), 0, Close);
        Assert.Contains(
            robot.State.Belief.Factors, factor => factor.IsGated && factor.Keys[1].Index - factor.Keys[0].Index > 250);
        Assert.InRange(robot.HeldPoses, 50, Lap.Path.Count / 2);
        Assert.InRange(robot.HeldPoses - robot.Laser.Keyframes.All.Count, 0, 2);
    }

    [SkippableTheory]
    [InlineData("none")]
    [InlineData("scale")]
    [InlineData("jumps")]
    [InlineData("stalls")]
    [InlineData("frozen")]
    public void Wrong_odometry_does_no_harm(string fault)
    {
        LongTests.Require();
        var stalled = Pose2.Identity;
        var drive = Lap with
        {
            Wheels = fault == "none" ? null : (step, moved) => fault switch
            {
                "scale" => new(1.25 * moved.X, 0, 0.8 * moved.Heading),
                "jumps" when step % 40 == 0 => moved * new Pose2(1, 0.3, step % 80 == 0 ? double.Pi / 2 : 0),
                "stalls" =>
                    (stalled = (step % 4 == 1 ? Pose2.Identity : stalled) * moved) is var sum && step % 4 == 0
                        ? sum
                        : Pose2.Identity,
                "frozen" => Pose2.Identity,
                _ => moved,
            },
        };

        Assert.InRange(new LaserTestRobot().Take(drive).WorstError(drive), 0, Close);
    }

    [Fact]
    public void Reversing_that_is_logged_as_driving_on_is_found_out()
    {
        // It slows down before it reverses, as a real one must.
        var path = Enumerable.Range(0, 240).Select(step => new Pose2(5 - 4 * double.CosPi(step / 60.0), 0, 0)).ToList();
        var drive = new LaserDrive(path) { Wheels = (_, moved) => new(double.Abs(moved.X), 0, 0) };

        Assert.InRange(new LaserTestRobot().Take(drive).WorstError(drive), 0, Close);
    }

    [Fact]
    public void Odometry_that_was_found_to_be_reversed_is_believed_again_once_no_scan_says_so()
    {
        double[] places = [0, 0.2, 0.4, 0.6, 0.7, 0.72, 0.7, 0.6, 0.5, 0.4, 0.3];
        var drive = new LaserDrive([.. places.Select(x => new Pose2(x, 0, 0))])
        {
            Wheels = (_, moved) => new(double.Abs(moved.X), 0, 0),
        };
        var robot = new LaserTestRobot().Take(drive);
        Assert.Equal(-1, robot.Laser.Tracking.Wheels.Sense);

        robot.Take(Enumerable.Repeat(new Frame { Odometry = new(new Pose2(0.3, 0, 0), Noise.Isotropic(3, 0.01)) }, 20));

        Assert.Equal(
            6.3,
            robot.State.Pose[0],
            double.Min(1, 2 * double.Sqrt(robot.State.Belief.Covariance(robot.State.PoseKey)[0, 0])));
    }

    [Theory]
    [InlineData(0.1, false)]
    [InlineData(0, true)]
    public void A_scan_from_elsewhere_moves_a_robot_that_stands_but_not_one_that_drives_on(double stride, bool moves)
    {
        var path = Enumerable.Range(0, 30).Select(step => new Pose2(8 + stride * (step - 29), 0, 0)).ToList();
        var elsewhere = path[^1] * new Pose2(-1, 0.3, -0.8);
        var drive = new LaserDrive([.. path, elsewhere]) { Wheels = (_, _) => new(stride, 0, 0) };

        var pose = new LaserTestRobot().Take(drive).Answers[^1].Pose;

        Assert.Equal(moves, LaserTestRobot.Distance(pose, elsewhere) < Close);
    }

    [Fact]
    public void Odometry_that_repeats_a_leap_is_not_believed()
    {
        var path = Enumerable.Range(0, 30).Select(step => new Pose2(5 + 0.1 * step, 0, 0)).ToList();
        var leap = new Pose2(0.4, 0, -0.8);
        var drive = new LaserDrive([.. path, path[^1] * leap, path[^1] * leap])
        {
            Wheels = (step, moved) => step == 31 ? leap : moved,
        };

        Assert.InRange(new LaserTestRobot().Take(drive).WorstError(drive), 0, Close);
    }

    [Fact]
    public void A_pose_that_a_held_sighting_names_is_not_passed_over()
    {
        var still = new LaserDrive(
            [.. Enumerable.Repeat(new Pose2(3, 0, 0), 8)]).ToLog().Steps.Select(step => step.Frame).ToList();
        ImmutableArray<Sighting> tree = [new(null, new(PointModel.Planar, new(2, 1, 0), Noise.Isotropic(2, 0.2)))];

        var robot = new LaserTestRobot()
            .Take(still[..2])
            .Take(new Frame { AddsNoPose = true, Sightings = tree })
            .Take(still[2..4])
            .Take(still[4..].Select(frame => frame with { Sightings = tree }));

        Assert.Equal(1, robot.Perception.Landmarks.Count);
    }

    [Fact]
    public void People_who_walk_by_or_ahead_do_no_harm()
    {
        var drive = Lap with
        {
            World = step =>
            {
                var ahead = Lap.Path[int.Min(step + 8, Lap.Path.Count - 1)];
                var oncoming = Lap.Path[^(1 + step * 3 % Lap.Path.Count)];
                return new[] { ahead.ToWorld(new(0.8, 0.3)), oncoming.ToWorld(new(0, -0.8)), new(0.05 * step, 0.6) }
                    .Aggregate(Building.Office, (world, at) => world.WithBox(at.X, at.Y, 0.35, 0.35));
            },
        };

        Assert.InRange(new LaserTestRobot().Take(drive).WorstError(drive), 0, Close);
    }

    [SkippableTheory]
    [InlineData(-180, 1, 360, 12, 0, 0.01)]
    [InlineData(-135, 0.25, 1081, 30, 0, 0.01)]
    [InlineData(120, -0.5, 481, 8, 90, 0.01)]
    [InlineData(-60, 1, 121, 30, 180, 0.01)]
    [InlineData(0, 2, 180, 10, 0, 0.03)]
    public void Any_field_of_view_and_mount_will_do(
        double first, double increment, int beams, double range, double facing, double sigma)
    {
        LongTests.Require();
        var laser = new LaserScan(
            double.DegreesToRadians(first), double.DegreesToRadians(increment), 0.1, range, [.. new float[beams]])
        {
            Mount = new(0.3, -0.1, double.DegreesToRadians(facing)),
        };
        var drive = Lap with { Laser = laser, RangeSigma = sigma };

        Assert.InRange(new LaserTestRobot().Take(drive).WorstError(drive), 0, 2 * Close);
    }

    [Fact]
    public void A_long_blind_stretch_is_counted_and_a_closure_mends_it()
    {
        var drive = LaserTestRobot.Laps(2) with
        {
            World = step => step is > 150 and < 200 ? new([]) : Building.Office,
            // They err only while no scan can calibrate them.
            Wheels = (step, moved) =>
                step is > 150 and < 200 ? new(1.03 * moved.X, 0, moved.Heading + 0.004 * moved.X) : moved,
        };
        var robot = new LaserTestRobot().Take(drive);

        Assert.InRange(robot.Laser.Counts.Unmatched, 49, 52);
        Assert.InRange(
            robot.Answers.Zip(drive.Path, (answer, truth) => LaserTestRobot.Distance(answer.Pose, truth)).Max(),
            0.2,
            3);
        Assert.InRange(LaserTestRobot.Distance(robot.Answers[^1].Pose, drive.Path[^1]), 0, Close);
        Assert.InRange(LaserTestRobot.Distance(robot.State.PoseAt(220).Value.AsPose2(), drive.Path[220]), 0, Close);
    }

    [Fact]
    public void A_laser_that_is_blocked_for_a_moment_or_odometry_that_is_reset_leaves_no_doubt_behind()
    {
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(4, 0)], stride: 0.02))
        {
            World = step =>
                step is >= 52 and < 62 ? new Building([]).WithBox(0.02 * step - 0.3, -0.4, 0.9, 0.8) : Building.Office,
            Wheels = (step, moved) => step == 120 ? new(-1e6, 5e5, 2) : moved,
        };
        var robot = new LaserTestRobot().Take(drive.ToLog().First(120));
        var blocked = robot.State.Belief.Covariance(robot.State.PoseKey);

        Assert.Equal(10, robot.Laser.Counts.Unmatched);
        Assert.InRange(blocked[0, 0] + blocked[1, 1] + blocked[2, 2], 0, 0.05 * 0.05);
        robot.Take(drive.ToLog().Steps[120].Frame);
        Assert.InRange(LaserTestRobot.Distance(robot.Answers[^1].Pose, drive.Path[120]), 0, Close);
        Assert.InRange(robot.State.Belief.Covariance(robot.State.PoseKey)[0, 0], 0, 0.05 * 0.05);
    }

    [Fact]
    public void In_a_bare_corridor_the_uncertainty_grows_along_it_and_covers_the_error()
    {
        var corridor = new Building([]).With(-100, -1, 100, -1).With(-100, 1, 100, 1);
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(20, 0)]))
        {
            World = _ => corridor,
            Wheels = (_, moved) => new(1.02 * moved.X, 0, 0.01),
        };
        var robot = new LaserTestRobot().Take(drive);
        var pose = robot.State.Pose.AsPose2();
        var covariance = robot.State.Belief.Covariance(robot.State.PoseKey);

        Assert.Equal(20.4, pose.X, 0.15);
        Assert.Equal(0, pose.Y, 0.05);
        Assert.InRange(double.Sqrt(covariance[0, 0]), (pose.X - 20) / 2, 1);
    }

    [SkippableFact]
    public void Retaining_the_map_bounds_the_scans_and_the_poses()
    {
        LongTests.Require();
        var drive = LaserTestRobot.Laps(6, stride: 0.3);
        var log = drive.ToLog().Steps.Select(step => step.Frame).ToList();
        var robot = new LaserTestRobot(new() { Retain = Retention.Map });

        robot.Take(log.Take(log.Count / 2));
        var scans = robot.Laser.Keyframes.All.Count;
        var poses = robot.HeldPoses;
        robot.Take(log.Skip(log.Count / 2));

        Assert.InRange(robot.Laser.Keyframes.All.Count, 40, 1.1 * scans);
        Assert.InRange(robot.HeldPoses, 40, 1.1 * poses);
        Assert.InRange(robot.WorstError(drive), 0, Close);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(40)]
    public void A_lag_tracks_without_closures(int lag)
    {
        var robot = new LaserTestRobot(new() { Retain = Retention.Lag(lag) }).Take(Lap);

        Assert.InRange(robot.WorstError(Lap), 0, 0.3);
        Assert.InRange(robot.HeldPoses, 1, lag + 2);
    }

    [Theory]
    [InlineData(UpdateMethod.Isam2)]
    [InlineData(UpdateMethod.OtmOo)]
    [InlineData(UpdateMethod.Du)]
    [InlineData(UpdateMethod.Batch)]
    public void Every_method_gives_the_same_map(UpdateMethod method)
    {
        var log = LaserDrive.Toy();
        var usual = new LaserTestRobot().Take(log);
        var other = new LaserTestRobot(new() { Method = method }).Take(log);

        Assert.NotEqual(0, usual.Laser.Counts.Closures);
        Assert.All(
            usual.Answers.Zip(other.Answers),
            pair => Assert.InRange(LaserTestRobot.Distance(pair.First.Pose, pair.Second.Pose), 0, 1e-3));
    }

    [Fact]
    public void A_robot_at_rest_holds_no_more_poses()
    {
        var robot = new LaserTestRobot().Take(new LaserDrive([.. Enumerable.Repeat(new Pose2(3, 0, 0), 300)]));

        Assert.Equal((1, 3), (robot.Laser.Keyframes.All.Count, robot.HeldPoses));
    }

    [SkippableTheory]
    [InlineData("all")]
    [InlineData("map")]
    public void A_fix_of_a_pose_that_was_only_tracked_moves_that_pose_there(string retain)
    {
        LongTests.Require();
        var drive = LaserTestRobot.Laps(2);
        var frames = drive.ToLog().Steps.Select(step => step.Frame).ToArray();
        frames[0] =
            frames[0] with
            {
                Factors = [new PriorFactor(Key.Pose(Space.Planar, 0), drive.Path[0], Noise.FromSigmas(50, 50, 1e-3))],
            };
        var robot = new LaserTestRobot(new() { Retain = Retention.Parse(retain) }).Take(frames);
        var passed = robot.State.Marginalized.Poses
            .Last(pose => (retain == "map") == robot.State.Marginalized[pose.Anchor] is not null).Step;
        var there = drive.Path[passed].Position + new Point2(3, -2);
        var fix = new PositionFactor(Key.Pose(Space.Planar, passed), there, Noise.Isotropic(2, 0.01));

        robot.Take(new Frame { AddsNoPose = true, Factors = [fix] });

        Assert.InRange((robot.State.PoseAt(passed).Value.AsPose2().Position - there).Length, 0, 0.005);
        // That would drop the offset's covariance from the fix's noise.
        var moved = robot.State.IdOf(robot.State.Belief.Factors.Single(factor => factor.Original == fix));
        var reweighting = new Amendment { Reweighted = [new(moved, Noise.Isotropic(2, 1e-4))] };
        Assert.Contains(
            "add it anew", Assert.Throws<ArgumentException>(() => Phases.Amend(robot.State, reweighting)).Message);
    }

    [Fact]
    public void Steps_without_a_scan_follow_the_odometry_between_scans()
    {
        var frames = Lap.ToLog().Steps.Select(step => step.Id % 3 == 0 ? step.Frame : step.Frame with { Scan = null });
        var robot = new LaserTestRobot().Take(frames);

        Assert.InRange(robot.WorstError(Lap), 0, Close);
        Assert.InRange(robot.HeldPoses, 50, Lap.Path.Count / 2);
    }
}
