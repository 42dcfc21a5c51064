using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Perception.Mapping;
using Rub.Perception.PathPlanning;
using Rub.Perception.Robots;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Grids;
using Rub.Perception.Tests.Laser;
using Rub.Perception.Wayfinding;
using static Rub.Perception.Tests.Grids.ZoneMaskTests;

namespace Rub.Perception.Tests.PathPlanning;

/// <summary>
/// Plans of a robot in a site. It has driven once round the office's core, and stands at (6, 0). The way to (17, 0) is
/// 11 m, or over 35 m round the core.
/// </summary>
public class SitePlanningTests
{
    private const double Radius = 0.25;

    private static readonly Vehicle Vehicle = new(Noise.FromSigmas(0.0125, 0.005, 0.005)) { StepLength = 0.25 };
    private static readonly Building Blocked = Building.Office.With(12, -1.5, 12, 1.2);
    private static readonly Building BlockedFarSide = Building.Office.With(16, 8.5, 16, 11.5);
    private static readonly Lazy<LaserTestRobot> Mapped = new(
        () => new LaserTestRobot().Take(LaserTestRobot.Laps(stride: 0.4) with { Laser = LaserTestRobot.AllRound }));

    private readonly LaserTestRobot robot = Mapped.Value.Fork();
    private PlannerMemory memory = PlannerMemory.None;
    private SiteView site = SiteView.Unknown;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_zone_across_the_corridor_is_gone_round_from_the_next_plan_until_it_is_deleted(bool isWall)
    {
        Assert.InRange(Plan(17, 0).Length, 10.9, 11.5);

        Put("gate", new(isWall ? ZoneKind.Wall : ZoneKind.KeepOut, [new(11, -2), new(12, 2), new(12.001, 2)]));
        Assert.InRange(Plan(17, 0).Length, 35, 50);

        site = SiteView.Unknown;
        Assert.InRange(Plan(17, 0).Length, 10.9, 11.5);
        Assert.Equal(1, memory.RebuildCount);
    }

    [Fact]
    public void The_whole_robot_stays_out_of_a_keep_out_zone()
    {
        Put("spill", Box(ZoneKind.KeepOut, 10, -0.3, 2, 1.5));

        var path = Plan(17, 0);

        Assert.InRange(path.Length, 11, 13);
        Assert.All(
            path.Points(0.02, 10_000).Where(point => point.X is > 10 and < 12),
            point => Assert.InRange(point.Y, -1.5 + Radius, -0.3 - Radius));
    }

    [Fact]
    public void A_goal_in_a_zone_is_refused_by_the_zones_name()
    {
        Put("spill", Box(ZoneKind.KeepOut, 16, -1, 2, 2));

        Assert.EndsWith("it is in the keep-out zone 'spill'", Assert.Throws<NoWayException>(() => Plan(17, 0)).Message);
    }

    [Theory]
    [InlineData(5.4, 5)]
    [InlineData(5.97, 0.05)]
    public void A_robot_in_a_keep_out_zone_leaves_by_the_shortest_way_and_does_not_enter_again(double x, double width)
    {
        var zone = Box(ZoneKind.KeepOut, width > 1 ? x : x + 0.06, -6, width, 8);
        Put("spill", zone);

        var path = Plan(17, 0);

        Assert.InRange(path.Length, 35, 50);
        Assert.InRange(0.02 * path.Points(0.02, 10_000).Count(zone.Contains), 0, 0.75);
    }

    [Fact]
    public void Recovery_clears_neither_zones_across_the_robots_trail_nor_the_walls_beside_them()
    {
        Put("south", Box(ZoneKind.Wall, 12, -1.6, 0.1, 2.9));
        Put("north", Box(ZoneKind.KeepOut, 15, 8.4, 0.1, 3.2));

        for (var attempt = 0; attempt < 3; attempt++)
            Assert.Contains("zones", Assert.Throws<NoWayException>(() => Plan(17, 0)).Message);
    }

    [Fact]
    public void A_free_zone_opens_a_wall_of_the_map_but_not_one_that_the_laser_sees()
    {
        Put("door", Box(ZoneKind.Free, 5, 0.8, 2, 0.8));
        Put("far door", Box(ZoneKind.Free, 11, 8, 2, 1));

        // The core's near wall is in view, and its far one is not.
        var path = Plan(10, 4);

        Assert.Contains(path.Points(0.1, 1000), point => point is { X: > 11 and < 13, Y: > 8.4 and < 8.6 });
        robot.Take(new Frame { Odometry = new(Pose2.Identity, Vehicle.Noise) });
        Assert.Equal(path.Length, Plan(10, 4).Length, 0.5);
    }

    [Fact]
    public void What_another_robot_has_seen_changes_the_plan_without_a_rebuild()
    {
        var laser = new TrueScans();
        var founding = new SavedMap([laser.At(Building.Office, 20, 10)]);
        site = site with { Map = founding };
        var open = Plan(12, 10).Length;
        Assert.Contains(Plan(19, 10).Corners, corner => corner.X > 18 && corner.Y < 3);

        var blocking = laser.Along(Building.Office.With(18, 7.5, 22, 7.5), 19, 21, 6, 1);
        site = site with { Map = SavedMap.Extending(founding, [], blocking, null) };
        Assert.Contains(Plan(19, 10).Corners, corner => corner.X < 1.5);

        var clearing = laser.Along(Building.Office, 19.2, 21.2, 6.2, 1);
        site = site with { Map = SavedMap.Extending(founding, [], clearing, null) };
        Assert.Contains(Plan(19, 10).Corners, corner => corner.X > 18 && corner.Y < 3);
        Assert.Equal(open, Plan(12, 10).Length, 0.2);
        Assert.Equal(1, memory.RebuildCount);
    }

    [Fact]
    public void Scans_that_are_taken_back_leave_the_plan_and_a_robots_old_scans_do_not_overrule_the_sites()
    {
        var laser = new TrueScans();
        site = site with { Map = new([.. laser.Along(BlockedFarSide, 17, 19, 10, 1)]) };
        Assert.Contains(Plan(17, 10).Corners, corner => corner.X > 18 && corner.Y < 3);
        Assert.Contains(Plan(15, 10).Corners, corner => corner.X < 1.5);
        var drawn = TrueScans.Draw(MapInSite().Scans(robot.State.SolveMap().Values));
        Assert.InRange(TrueScans.WallsIn(drawn, 15.9, 9, 0.2, 2), 40, 100);

        site = site with { Map = new([laser.At(Building.Office, 0, 0)]), RedrawnAt = 7 };

        Plan(15, 10);
        Assert.InRange(memory.LastCostmap.Distances.ClearanceAt(new(16, 10)), 1, 2);
        Assert.Equal(2, memory.RebuildCount);
    }

    [Fact]
    public void What_the_robot_sees_now_overrules_news_from_its_site()
    {
        site = site with { Map = new([new TrueScans().At(Building.Office, 0, 0)]) };
        Plan(17, 0);

        site = site with { Map = SavedMap.Extending(site.Map, [], [new TrueScans().At(Blocked, 10, 0)], null) };

        Assert.InRange(Plan(17, 0).Length, 10.9, 11.5);
    }

    private void Put(string name, Zone zone) => site = site with { Zones = site.Zones.SetItem(name, zone) };

    private ScanMap MapInSite() => robot.Robot.Scans.Map with { Site = site, Saved = site.Map };

    private GlobalPath Plan(double x, double y)
    {
        var prepared = Cycle.Prepare(robot.Robot, expected: null).Prepared;
        var policy = new ContinuousPolicy(new(new(x, y, 0)), Vehicle);
        var proposed = PathPlanner.Propose(memory, policy, prepared, MapInSite(), isLost: false);
        memory = proposed.Memory;
        if (proposed.Failure is { } failure)
            throw failure;
        return proposed.Candidates.Select(one => (EvaluatedPath)one.Evaluate()).MinBy(way => way.Cost).Path;
    }
}
