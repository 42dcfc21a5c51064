using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Perception.PathPlanning;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Laser;

namespace Rub.Perception.Tests.PathPlanning;

/// <summary>One plan serves the next: its paths are repaired, and its grid is mended.</summary>
public class PlanReuseTests
{
    private static readonly Vehicle Vehicle = new(Noise.FromSigmas(0.0125, 0.005, 0.005)) { StepLength = 0.25 };

    private static readonly Lazy<LaserTestRobot> Mapped = new(
        () => new LaserTestRobot().Take(LaserTestRobot.Laps(stride: 0.3) with { Laser = LaserTestRobot.AllRound }));

    [Fact]
    public void Most_plans_repair_the_last_and_each_is_about_as_short_as_a_fresh_one()
    {
        var robot = Mapped.Value.Fork();
        var driver = new PlanningTestRobot(robot);
        var repaired = 0;

        foreach (var frame in DrivingOn(Building.Office, metres: 8))
        {
            var before = driver.Memory.Kept.FirstOrDefault()?.Searched;
            robot.Take(frame);
            var way = driver.Plan(To(20, 8))[0];

            repaired += way.Kept.Searched == before ? 1 : 0;
            var fresh = new PlanningTestRobot(robot).Plan(To(20, 8))[0];
            Assert.InRange((robot.State.Pose.AsPose2().Position - way.Path.Corners[0]).Length, 0, 1e-6);
            Assert.Equal(fresh.Path.Length, way.Path.Length, 0.3);
            Assert.Equal(fresh.MaxPositionSigma, way.MaxPositionSigma, 0.25 * fresh.MaxPositionSigma);
        }

        Assert.InRange(repaired, 0.7 * driver.Chosen.Count, 0.95 * driver.Chosen.Count);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void No_repaired_path_comes_near_a_thing_that_the_newest_scan_shows(int seed)
    {
        var random = new Random(seed);
        var robot = Mapped.Value.Fork();
        var driver = new PlanningTestRobot(robot);
        var world = Building.Office;

        for (var step = 0; step < 24; step++)
        {
            if (step % 4 == 3)
                world = Building.Office.WithBox(8 + 7 * random.NextDouble(), -0.9 + random.NextDouble(), 0.15, 0.3);
            robot.Take(Seen([new(6, 0, 0), new(6, 0, 0)], world));

            var points = driver.Plan(To(17, 0)).SelectMany(way => way.Path.Points(0.05, 10_000));
            // Its far side is hidden.
            Assert.InRange(points.Min(world.DistanceTo), Vehicle.Radius - 0.1, 2);
        }
    }

    [Fact]
    public void A_large_grid_is_mended_where_plans_need_it_and_then_is_the_one_that_is_drawn_afresh()
    {
        // The wheels err while the laser is blind, so the closure moves the end of the lap by metres.
        var hall = new Building([]).WithBox(-2, -2, 54, 34).WithBox(2, 2, 46, 26);
        for (var x = 0; x < 50; x += 3)
            hall = hall.WithBox(x + x % 7 / 7.0, -2, 0.3, 0.4).WithBox(x + x % 5 / 5.0, 31.6, 0.3, 0.4);
        for (var y = 1; y < 30; y += 3)
            hall = hall.WithBox(-2, y + y % 7 / 7.0, 0.4, 0.3).WithBox(51.6, y + y % 5 / 5.0, 0.4, 0.3);
        var path = LaserDrive.Along([new(0, 0), new(50, 0), new(50, 30), new(0, 30), new(0, 0), new(8, 0)], 0.3);
        var drive = new LaserDrive(path)
        {
            Laser = LaserTestRobot.AllRound with { RangeMax = 10 },
            World = step => IsBlind(step) ? new([]) : hall,
            Wheels = (step, moved) => IsBlind(step) ? moved * new Pose2(0.01, 0, 0.001) : moved,
        };
        var robot = new LaserTestRobot();
        var grid = new PlanningGrid();
        GlobalPath back = new([new(0, 1), new(0, 29)]);
        Point2[] probes = [.. back.Points(0.25, 1000).SelectMany(at => (Point2[])[at + new Point2(-1.2, 0), at])];
        var (mendings, worstUnmended) = (0, 0.0);

        foreach (var step in drive.ToLog().Steps)
        {
            var (slam, map) = (robot.Take(step.Frame).State, robot.Robot.Scans.Map);
            var rebuilds = grid.RebuildCount;
            var distances = grid.Update(slam, map);
            var mended = grid.Mend(back.Points(1, 100), slam, map);
            if (mended is null && (mendings == 0 || grid.RebuildCount == rebuilds))
                continue;
            mendings += mended is null ? 0 : 1;
            Assert.True(mended is null || grid.RebuildCount == rebuilds, "the whole grid was drawn for one plan");
            var fresh = new PlanningGrid().Update(slam, map);
            worstUnmended = double.Max(worstUnmended, ErrorOf(distances));
            Assert.InRange(ErrorOf(mended ?? distances), 0, 0.2);

            double ErrorOf(DistanceField field) =>
                probes.Max(point => double.Abs(field.ClearanceAt(point) - fresh.ClearanceAt(point)));
        }

        Assert.InRange(worstUnmended, 0.5, 2);
        Assert.InRange(mendings, 1, 10);
        Assert.Null(grid.FinishRedraw(robot.State, robot.Robot.Scans.Map));

        static bool IsBlind(int step) => step is > 330 and < 360;
    }

    private static ContinuousPolicy To(double x, double y) => new(new(new(x, y, 0)), Vehicle);

    private static IEnumerable<Frame> DrivingOn(Building world, double metres) =>
        Seen(LaserDrive.Along([new(6, 0), new(6 + metres, 0)], stride: 0.25), world);

    private static IEnumerable<Frame> Seen(List<Pose2> path, Building world) =>
        new LaserDrive(path) { World = _ => world, Laser = LaserTestRobot.AllRound }
            .ToLog().Steps.Skip(1).Select(step => step.Frame);
}
