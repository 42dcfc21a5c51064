using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Laser;
using Rub.Tests.Support;
using static Rub.Perception.Tests.Grids.TrueScans;

namespace Rub.Perception.Tests.Grids;

public class EvidenceTests
{
    private static readonly Building Hall = new Building([]).WithBox(0, 0, 12, 9);

    [Theory]
    [InlineData(0.7, 0.05, 10)]
    [InlineData(1.1, 0.3, 10)]
    [InlineData(2.03, 0.1, 5)]
    [InlineData(4, 0.05, 10)]
    [InlineData(4, 0.5, 6)]
    [InlineData(3, 0.5, 13)]
    public void Glass_stays_though_most_beams_go_through_it(double distance, double stride, double degrees)
    {
        var laser = new TrueScans
        {
            Glass = new Building([]).With(0, 5.02, 12, 5.02),
            GlassAngle = double.DegreesToRadians(degrees),
        };

        var grid = Draw([.. laser.Along(Hall, 1, 11, 5 - distance, stride), .. laser.Along(Hall, 11, 6, 4, stride)]);

        // No 15 cm of the pane are open.
        Assert.All(Enumerable.Range(0, 180), at => Assert.NotEqual(0, WallsIn(grid, 1.4 + 0.05 * at, 4.95, 0.1, 0.1)));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2.5)]
    [InlineData(5)]
    public void One_scan_from_where_something_was_seen_clears_it_however_long_it_stood(double distance)
    {
        for (var seed = 1; seed <= 5; seed++)
        {
            var laser = new TrueScans(seed);
            var y = 4 + 0.013 * seed;
            var before = laser.Along(Hall.WithBox(8, y - 0.3, 0.3, 0.6), 0.5, 8 - distance, y, 0.5);

            Assert.InRange(WallsIn(Draw(before), 7.8, 3.5, 0.6, 1.2), 10, 30);
            Assert.Equal(0, WallsIn(Draw([.. before, laser.At(Hall, 8 - distance, y)]), 7.8, 3.5, 0.6, 1.2));
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void A_scan_for_each_metre_clears_a_pallet_that_has_gone_and_shows_one_that_has_come(int seed)
    {
        var laser = new TrueScans(seed);
        var before = Enumerable.Range(0, 3).SelectMany(_ => laser.Along(Hall.WithBox(3, 5, 1.2, 0.8), 1, 11, 3.8, 0.5));

        var after = laser.Along(Hall.WithBox(7, 5.02, 1.2, 0.8), 0.6 + 0.3 * seed, 11, 3.5 + 0.2 * seed, 1);
        var grid = Draw([.. before, .. after]);

        Assert.Equal(0, WallsIn(grid, 2.8, 4.8, 1.6, 1.2));
        Assert.All(Enumerable.Range(0, 22), at => Assert.NotEqual(0, WallsIn(grid, 7.06 + 0.05 * at, 4.96, 0, 0.1)));
    }

    [Fact]
    public void A_thin_post_is_not_lost_between_the_beams_of_a_robot_that_drives_away()
    {
        var grid = Draw(new TrueScans().Along(Hall.WithBox(1.01, 4.01, 0.03, 0.03), 1.5, 11, 4.02, 0.5));

        Assert.NotEqual(0, WallsIn(grid, 0.95, 3.95, 0.15, 0.15));
    }

    [Fact]
    public void A_scan_whose_pose_is_a_little_off_opens_no_wall()
    {
        var laser = new TrueScans();
        var off = laser.At(Hall, 6, 1);

        var grid = Draw([.. laser.Along(Hall, 1, 11, 1, 0.5), off with { Pose = new Pose2(0, -0.08, 0) * off.Pose }]);

        Assert.All(Enumerable.Range(0, 200), at => Assert.NotEqual(0, WallsIn(grid, 1.02 + 0.05 * at, -0.04, 0, 0.08)));
    }

    [Theory]
    [InlineData(float.NaN, false)]
    [InlineData(0.05f, false)]
    [InlineData(float.PositiveInfinity, true)]
    public void Beams_that_met_nothing_clear_and_those_that_are_invalid_or_too_near_do_not(float range, bool clears)
    {
        var first = new TrueScans().At(Hall.WithBox(5, 3.7, 0.3, 0.6), 3, 4);
        var blank = FilteredScan.Of(new(0, double.Tau / 360, 0.1, 12, [.. Enumerable.Repeat(range, 360)]));

        var grid = Draw(first, first with { Scan = blank });

        Assert.Equal(clears, WallsIn(grid, 4.9, 3.6, 0.2, 0.8) == 0);
        Assert.Equal(clears ? Occupancy.Free : Occupancy.Unknown, grid.At(new(5.2, 4)));
    }

    [Fact]
    public void The_floor_that_a_blind_robot_has_driven_over_is_free_also_in_its_saved_map()
    {
        var drive = new LaserDrive(LaserDrive.Along([new(2, 2), new(9, 9), new(15, 9)], stride: 0.4))
        {
            World = _ => new Building([]).WithBox(0, 0, 30, 30),
            Laser = LaserTestRobot.AllRound with { RangeMax = 3 },
            Wheels = (_, moved) => moved,
        };
        var robot = new LaserTestRobot().Take(drive);
        using var folder = new TempFolder();

        MapFile.Save(robot.Robot.BuildMap(), folder["map.rub"]);

        var grid = MapFile.Load(folder["map.rub"]).DrawGrid().Grid;
        Assert.All(robot.Answers.Zip(robot.Answers.Skip(1)), step => Assert.Equal(
            Occupancy.Free, grid.At(0.5 * (step.First.Pose.Position + step.Second.Pose.Position))));
        Assert.Equal(Occupancy.Unknown, grid.At(new(12, 8)));
    }

    [Fact]
    public void What_the_robot_has_backed_through_unseen_leaves_no_wall_across_its_path()
    {
        // It sees a gate ahead, turns its back on that, and reverses through once the gate has gone.
        List<Pose2> path =
        [
            .. Enumerable.Range(0, 17).Select(at => new Pose2(3, 4, double.Pi * at / 16)),
            .. Enumerable.Range(1, 20).Select(at => new Pose2(3 + 0.2 * at, 4, double.Pi)),
        ];
        // Beams along its way say nothing, so only its path can show that.
        var frames = new LaserDrive(path) { World = step => step < 10 ? Hall.With(5, 3, 5, 5) : Hall }.ToLog().Steps
            .Select((step, at) => at < 10 ? step.Frame : step.Frame with { Scan = BlindAhead(step.Frame.Scan) });

        var grid = new LaserTestRobot().Take(frames).Robot.BuildMap().DrawGrid().Grid;

        Assert.Equal(0, WallsIn(grid, 3, 3.96, 4, 0.08));

        static LaserScan BlindAhead(LaserScan scan) =>
            scan with { Ranges = [.. scan.Ranges.Select((range, beam) => beam is > 60 and < 120 ? float.NaN : range)] };
    }

    [Fact]
    public void A_person_who_leaves_while_the_robot_rests_leaves_its_map()
    {
        List<Pose2> path = [.. LaserDrive.Along([new(1, 4), new(3, 4)]), .. Enumerable.Repeat(new Pose2(3, 4, 0), 4)];
        var drive = new LaserDrive(path) { World = step => step < 13 ? Hall.WithBox(5, 3.75, 0.3, 0.5) : Hall };
        Frame[] frames = [.. drive.ToLog().Steps.Select(step => step.Frame)];
        var robot = new LaserTestRobot().Take(frames[..13]);
        var before = robot.Robot.BuildMap();

        var after = robot.Take(frames[13..]).Robot.BuildMap();

        Assert.Equal(robot.Laser.Keyframes.All.Count, before.Scans.Length);
        Assert.InRange(WallsIn(before.DrawGrid().Grid, 4.8, 3.5, 0.6, 1), 8, 30);
        Assert.Equal(0, WallsIn(after.DrawGrid().Grid, 4.8, 3.5, 0.6, 1));
    }
}
