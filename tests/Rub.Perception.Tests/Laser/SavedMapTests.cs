using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Laser;

public class SavedMapTests
{
    private const double Close = 0.1;

    private static readonly SavedMap Office = new(new LaserTestRobot().Take(LaserTestRobot.Laps()).Scans);
    private static readonly IReadOnlyList<Pose2> TwoLaps = LaserTestRobot.Laps(2).Path;

    [Theory]
    [InlineData(30)]
    [InlineData(95)]
    [InlineData(180)]
    [InlineData(290)]
    public void A_robot_finds_itself_with_no_first_pose_and_its_earlier_poses_follow(int start)
    {
        var drive = new LaserDrive([.. TwoLaps.Skip(start).Take(90)], Seed: start);
        var robot = new LaserTestRobot(map: Office).Take(drive);

        Assert.True(robot.Answers[0].IsLost);
        Assert.DoesNotContain(robot.Answers.Skip(50), answer => answer.IsLost);
        Assert.InRange(robot.WorstConfidentError(drive), 0, Close);
        Assert.InRange(robot.WorstError(drive), 0, Close);
    }

    [Fact]
    public void It_tracks_with_bounded_memory_and_leaves_the_map_as_it_is()
    {
        var drive = new LaserDrive(TwoLaps, Seed: 2);
        var robot = new LaserTestRobot(map: Office).Take(drive);

        Assert.InRange(robot.WorstConfidentError(drive), 1e-9, Close);
        Assert.InRange(robot.HeldPoses, 1, 70);
        Assert.Equal(Office.Scans.AsEnumerable(), robot.Scans);
    }

    [Fact]
    public void In_another_building_it_stays_lost()
    {
        var mirrored = new Building([.. Building.Office.Walls.Select(wall => (Mirror(wall.From), Mirror(wall.To)))]);
        var drive = new LaserDrive(LaserDrive.Along([.. Building.OfficeLap.Select(Mirror)])) { World = _ => mirrored };

        Assert.All(new LaserTestRobot(map: Office).Take(drive).Answers, answer => Assert.True(answer.IsLost));

        static Point2 Mirror(Point2 point) => new(point.X, -point.Y);
    }

    [Fact]
    public void Between_two_places_that_are_alike_it_stays_lost()
    {
        var twins = new SavedMap(
            [.. Office.Scans, .. Office.Scans.Select(scan => scan with { Pose = new Pose2(40, 5, 1) * scan.Pose })]);
        var robot = new LaserTestRobot(map: twins).Take(new LaserDrive([.. TwoLaps.Take(120)], Seed: 2));

        Assert.All(robot.Answers, answer => Assert.True(answer.IsLost));
        Assert.InRange(robot.State.Belief.Covariance(robot.State.PoseKey)[0, 0], 1e4, double.MaxValue);
    }

    [Theory]
    [InlineData(false, 70, 200)]
    [InlineData(false, 70, 290)]
    [InlineData(false, 30, 180)]
    [InlineData(true, 70, 130)]
    [InlineData(true, 60, 195)]
    [InlineData(true, 45, 210)]
    public void A_robot_that_is_carried_off_says_so_and_recovers_and_no_scan_is_misplaced(
        bool extends, int from, int to)
    {
        var drive = new LaserDrive([.. TwoLaps.Take(from), .. TwoLaps.Skip(to).Take(110)], Seed: 2)
        {
            Wheels = (step, moved) => step == from ? Pose2.Identity : moved,
        };
        var robot = new LaserTestRobot(map: Office, extends: extends).Take(drive);

        Assert.Equal(
            (false, true, false),
            (robot.Answers[from - 1].IsLost, robot.Answers[from].IsLost, robot.Answers[^1].IsLost));
        Assert.InRange(robot.WorstConfidentError(drive), 0, Close);
        Assert.InRange(
            LaserTestRobot.Distance(robot.State.PoseAt(from - 10).Value.AsPose2(), drive.Path[from - 10]), 0, Close);
        Assert.All(robot.Laser.Keyframes.All, keyframe =>
            Assert.InRange(
                LaserTestRobot.Distance(robot.State.PoseAt(keyframe.Step).Value.AsPose2(), drive.Path[keyframe.Step]),
                0,
                Close));
    }

    [Theory]
    [InlineData(30, 180)]
    [InlineData(29, 179)]
    [InlineData(32, 184)]
    [InlineData(190, 30)]
    public void A_robot_that_is_carried_to_a_corridor_much_like_its_own_soon_says_so(int from, int to)
    {
        var drive = new LaserDrive([.. TwoLaps.Take(from), .. TwoLaps.Skip(to).Take(100)], Seed: 2)
        {
            Wheels = (step, moved) => step == from ? Pose2.Identity : moved,
        };
        var answers = new LaserTestRobot(map: Office).Take(drive).Answers;

        var wrong = answers.Zip(
            drive.Path, (answer, truth) => !answer.IsLost && LaserTestRobot.Distance(answer.Pose, truth) > Close);
        Assert.InRange(wrong.Count(isWrong => isWrong), 0, 5);
        Assert.False(answers[^1].IsLost);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_robot_that_drives_on_blind_becomes_lost(bool extends)
    {
        var drive =
            new LaserDrive([.. TwoLaps.Take(140)], Seed: 2) { World = step => step < 60 ? Building.Office : new([]) };
        var robot = new LaserTestRobot(map: Office, extends: extends).Take(drive);

        Assert.Equal((false, true), (robot.Answers[60].IsLost, robot.Answers[^1].IsLost));
        Assert.InRange(robot.WorstConfidentError(drive), 0, 0.45);
    }

    [Fact]
    public void Beyond_the_saved_map_a_robot_that_extends_it_is_found_again_by_its_own_scans()
    {
        var part = new SavedMap(new LaserTestRobot().Take(new LaserDrive([.. TwoLaps.Take(70)])).Scans);
        var drive = new LaserDrive([.. TwoLaps.Skip(10).Take(220), .. TwoLaps.Skip(130).Take(80)], Seed: 2)
        {
            Wheels = (step, moved) => step == 220 ? Pose2.Identity : moved,
        };
        var robot = new LaserTestRobot(map: part, extends: true).Take(drive);

        Assert.Equal(
            (false, true, false), (robot.Answers[219].IsLost, robot.Answers[220].IsLost, robot.Answers[^1].IsLost));
        Assert.InRange(robot.WorstConfidentError(drive), 0, 2 * Close);
    }

    [Theory]
    [InlineData(0.1, 3)]
    [InlineData(9, 70)]
    public void A_first_pose_is_doubted_until_a_scan_bears_it_out(double error, int foundBy)
    {
        var drive = new LaserDrive([.. TwoLaps.Skip(20).Take(80)], Seed: 2);
        var told = new Pose2(error, 0, 0) * drive.Path[0];
        var start =
            new Frame
            {
                Start = told,
                Factors = [new PriorFactor(Key.Pose(Space.Planar, 0), told, Noise.FromSigmas(0.1, 0.1, 0.05))],
            };
        var robot = new LaserTestRobot(map: Office).Take(drive.ToLog().Unanchored(start));

        Assert.DoesNotContain(robot.Answers.Skip(foundBy), answer => answer.IsLost);
        Assert.InRange(robot.WorstConfidentError(drive), 0, Close);
    }

    [Fact]
    public void Extending_maps_the_rest_of_the_building_in_the_same_frame()
    {
        var part = new SavedMap(new LaserTestRobot().Take(new LaserDrive([.. TwoLaps.Take(90)])).Scans);
        var drive = new LaserDrive([.. TwoLaps.Skip(10).Take(340)], Seed: 2);
        var robot = new LaserTestRobot(map: part, extends: true).Take(drive);

        Assert.DoesNotContain(robot.Answers.Skip(50), answer => answer.IsLost);
        Assert.InRange(robot.WorstError(drive), 0, Close);
        Assert.Equal((Occupancy.Unknown, Occupancy.Free), (FarSide(part.Scans), FarSide(robot.Scans)));

        static Occupancy FarSide(ImmutableArray<PosedScan> scans) =>
            OccupancyGrid.Of(scans, GridLayout.Around(scans)).At(new(10, 10));
    }

    [Fact]
    public void Scans_whose_place_was_never_found_stay_out_of_an_extended_map()
    {
        var hall = new Building([]).WithBox(-3, -4, 14, 7);
        var robot = new LaserTestRobot(map: Office, extends: true).Take(
            new LaserDrive([.. TwoLaps.Take(30)]) { World = _ => hall });

        Assert.NotEmpty(robot.Laser.Keyframes.All);
        Assert.Equal(Office.Scans.Length, robot.Scans.Length);
    }
}
