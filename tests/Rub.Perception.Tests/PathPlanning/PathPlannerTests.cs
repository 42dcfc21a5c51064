using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Perception.PathPlanning;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Laser;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.Tests.PathPlanning;

/// <summary>
/// Single plans in the office: a corridor round a core. After its lap the robot stands at (6, 0), and faces along x.
/// </summary>
public class PathPlannerTests
{
    private static readonly Vehicle Vehicle = new(Noise.FromSigmas(0.0125, 0.005, 0.005)) { StepLength = 0.25 };
    private static readonly LaserScan AllRound = new(-double.Pi, double.Tau / 360, 0, 30, [.. new float[360]]);
    private static readonly Lazy<LaserTestRobot> Mapped =
        new(() => new LaserTestRobot().Take(LaserTestRobot.Laps(stride: 0.3) with { Laser = AllRound }));

    [Fact]
    public void Both_ways_round_the_core_are_candidates_and_the_shorter_is_chosen()
    {
        var ways = new PlanningTestRobot(Mapped.Value).Plan(To(6, 10));

        // By hand: from (6, 0) past the core's corners at (1.5, 1.2), (1.5, 7) and (3,
        // 8.5) is 15.9 m with no clearance.
        Assert.InRange(ways[0].Path.Length, 15.9, 19.5);
        Assert.Contains(ways, other => other.Path.Corners.Any(corner => corner.X > 18));
        Assert.All(ways, way => Assert.InRange(MinClearance(way.Path, Building.Office), Vehicle.Radius, 2));
        Assert.All(ways, way => Assert.Equal(way.Actions[0], way.Future.Action.Delta));
        Assert.Equal(new(6, 10), ways[0].Path.Corners[^1]);
        Assert.InRange(ways[0].CollisionChance, 0, 0.001);
    }

    [Theory]
    [InlineData(10, 4)]
    [InlineData(-5, 5)]
    [InlineData(5000, -3000)]
    public void A_goal_in_the_core_or_outside_the_walls_is_out_of_reach(double x, double y) =>
        Assert.Throws<NoWayException>(() => new PlanningTestRobot(Mapped.Value).Plan(To(x, y)));

    [Fact]
    public void A_way_to_a_goal_beside_a_wall_ends_where_the_robot_fits()
    {
        var end = new PlanningTestRobot(Mapped.Value).Plan(To(14, -1.35))[0].Path.Corners[^1];

        Assert.InRange(end.Y, -1.5 + Vehicle.Radius, -1.05);
        Assert.Equal(14, end.X, 0.15);
    }

    [Fact]
    public void A_goal_far_beyond_all_that_was_seen_is_headed_for_directly()
    {
        var robot = new LaserTestRobot().Take(
            new LaserDrive([Pose2.Identity]) { World = _ => new Building([]).With(-3, -2, 3, -2) });

        var way = new PlanningTestRobot(robot)
            .Plan(To(4000, 3000) with { Objective = new WeightedObjective { Uncertainty = 0 } })[0].Path;

        Assert.Equal(new(4000, 3000), way.Corners[^1]);
        Assert.InRange(way.Length, 5000, 5003);
    }

    [Fact]
    public void What_the_newest_scan_shows_blocks_a_place_that_was_always_free_and_only_while_it_stands_there()
    {
        var robot = Mapped.Value.Fork();
        var driver = new PlanningTestRobot(robot);
        Assert.InRange(driver.Plan(To(17, 0))[0].Path.Length, 10.9, 11.5);

        robot.Take(StandingIn(Building.Office.With(12, -1.5, 12, 1.2)));
        Assert.InRange(driver.Plan(To(17, 0))[0].Path.Length, 35, 50);

        for (var scan = 0; scan < 3; scan++)
        {
            robot.Take(StandingIn(Building.Office));
            driver.Plan(To(17, 0));
        }
        Assert.InRange(driver.Chosen[^1].Path.Length, 10.9, 11.5);
        Assert.Equal(1, driver.Memory.RebuildCount);
    }

    [Fact]
    public void A_wall_across_the_robots_own_trail_is_believed_in_view_and_out_of_view_is_gone_back_to()
    {
        // Two rooms with a door at (3, 0), which is shut behind the robot. A screen hides it from (6, 4).
        var open = new Building([]).WithBox(-2, -3, 10, 9).With(3, -3, 3, -0.65).With(3, 0.65, 3, 6).With(3, 2, 5.2, 2);
        var path = LaserDrive.Along([new(0, 0), new(6, 0), new(6, 4)]);
        var drive = new LaserDrive(path)
        {
            Laser = AllRound,
            World = step => path[step].X > 4 ? open.With(3, -0.65, 3, 0.65) : open,
        };
        Frame[] frames = [.. drive.ToLog().Steps.Select(step => step.Frame)];
        var robot = new LaserTestRobot().Take(frames[..path.FindLastIndex(pose => pose.Y < 0.1)]);

        Assert.Throws<NoWayException>(() => new PlanningTestRobot(robot).Plan(To(0, 0)));

        robot.Take(frames[robot.Answers.Count..]);
        Assert.InRange(new PlanningTestRobot(robot).Plan(To(0, 0))[0].Path.Length, 7, 11);
    }

    [Fact]
    public void
        A_narrow_place_that_the_robot_turns_away_from_again_and_again_gets_ever_dearer_and_a_roomy_one_does_not()
    {
        var passage = Costmap.WithMargin(
            new PlanningGrid().Update(Mapped.Value.State, Mapped.Value.Robot.Scans.Map), Vehicle.Radius, slip: 0);
        GlobalPath roomy = new([new(10, 0), new(14, 0)]), narrow = new([new(10, 0), new(12, -1.22), new(14, 0)]);
        var setbacks = OscillationPenalty.None;

        foreach (var way in new[] { roomy, roomy, roomy, narrow })
            setbacks = setbacks.AfterAbandoning(way, passage);
        Assert.Empty(setbacks.Weights);

        setbacks = setbacks.AfterAbandoning(narrow, passage);
        var (point, toll) = Assert.Single(setbacks.Weights);
        Assert.InRange((point - new Point2(12, -1.22)).Length, 0, 0.2);

        setbacks = setbacks.AfterAbandoning(narrow, passage);
        Assert.True(Assert.Single(setbacks.Weights).Weight > toll);
    }

    [Fact]
    public void A_callers_own_candidate_that_meets_a_wall_is_sure_to_collide_and_loses()
    {
        ImmutableArray<Value> ahead = [new Pose2(1, 0, 0)], intoTheCore = [new Pose2(0, 1, 0), new Pose2(0, 1, 0)];

        var ways = new PlanningTestRobot(Mapped.Value).Plan(
            new SequencePolicy(new(new(6, 10, 0)), Vehicle, [intoTheCore, ahead]));

        Assert.Equal(ahead[0], ways[0].Future.Action.Delta);
        Assert.InRange(ways[0].CollisionChance, 0, 0.001);
        Assert.InRange(ways[1].CollisionChance, 0.999, 1);
    }

    [Theory]
    [InlineData(0.02, 0, 0.001)]
    [InlineData(0.25, 0.12, 0.22)]
    public void The_chance_of_a_collision_is_that_of_the_steps_noise_reaching_the_wall(
        double sigma, double least, double most)
    {
        // It ends 0.5 m from the wall at y = -1.5, so it touches if it slips 0.25 m: one sigma, or 16%. The points
        // before add a little.
        var vehicle = new Vehicle(Noise.FromSigmas(sigma, sigma, 0.001)) { StepLength = 0.25 };
        var robot = new LaserTestRobot().Take(new LaserDrive([new(14, -1, 0)]));

        var way = new PlanningTestRobot(robot)
            .Plan(new SequencePolicy(new(new(14.2, -1, 0)), vehicle, [[new Pose2(0.2, 0, 0)]]))[0];

        Assert.InRange(way.CollisionChance, least, most);
    }

    [Fact]
    public void In_a_saved_map_a_robot_has_no_way_until_it_is_found_and_then_knows_walls_that_it_has_not_seen()
    {
        var map = new SavedMap(Mapped.Value.Scans);
        var steps = new LaserDrive(LaserDrive.Along([new(2, 0), new(14, 0)], stride: 0.3)).ToLog()
            .Unanchored(map.FirstFrame).Steps;
        var robot = new LaserTestRobot(map: map).Take(steps[0].Frame);
        var driver = new PlanningTestRobot(robot);
        Assert.Contains("lost", Assert.Throws<NoWayException>(() => driver.Plan(To(12, 10))).Message);

        robot.Take(steps.Skip(1).Select(step => step.Frame));
        var way = driver.Plan(To(12, 10))[0];

        Assert.InRange(MinClearance(way.Path, Building.Office), Vehicle.Radius, 2);
        Assert.InRange(way.MaxPositionSigma, 0, 0.1);
    }

    [Fact]
    public void The_grid_follows_a_closure_that_moves_the_map()
    {
        // Blind along the far corridor, so that the wheels' drift stays in the map until the loop closes.
        var lap = LaserTestRobot.Laps(stride: 0.3);
        bool IsBlind(int step) => lap.Path[step] is { Y: > 9, X: > 4 and < 14 };
        var drive = lap with
        {
            World = step => IsBlind(step) ? new([]) : Building.Office,
            // They err only while no scan can calibrate them.
            Wheels = (step, moved) => IsBlind(step) ? lap.Wheels(step, moved) : moved,
        };
        var robot = new LaserTestRobot();
        var grid = new PlanningGrid();
        DistanceField followed = null;
        var worst = 0.0;
        foreach (var (step, truth) in drive.ToLog().Steps.Zip(drive.Path))
        {
            followed = grid.Update(robot.Take(step.Frame).State, robot.Robot.Scans.Map);
            worst = double.Max(worst, LaserTestRobot.Distance(robot.State.Pose.AsPose2(), truth));
        }

        Assert.InRange(worst, 0.5, 5);
        // The wall at x = -2, which the robot passed when it was furthest out, is 2 m from here;
        // and its image is nowhere.
        Assert.Equal(0.5, followed.ClearanceAt(new(-1.5, 8)), 0.15);
        Assert.Equal(1.5, followed.ClearanceAt(new(-0.5, 8)), 0.15);
    }

    [Fact]
    public void Clearances_are_those_of_a_search_over_all_cells_however_the_grid_grew()
    {
        var layout = new Mapping.GridLayout(new(-6.4, -6.4), 0.05, 5 * DistanceTile.Side, 4 * DistanceTile.Side);
        var random = new Random(1);
        var grid = Mapping.OccupancyGrid.Of([], layout);
        var drawing = new GridDrawing(grid);
        DistanceField terrain = null;
        foreach (var scan in Mapped.Value.Scans.Take(12))
        {
            drawing.Insert(scan, LaserModel.Of(Mapped.Value.Robot.Scans.Map));
            terrain = new(drawing, terrain);
            // Its tiles are made when they are asked for, and only then shared with the next.
            for (var tile = 0; tile < 20; tile++)
                terrain.ClearanceAt(drawing.BoxOf(tile).Low + new Point2(1, 1));
        }
        var walls = Enumerable.Range(0, layout.Width * layout.Height)
            .Select(cell => (X: cell % layout.Width, Y: cell / layout.Width))
            .Where(cell => grid[cell.X, cell.Y] == Mapping.Occupancy.Occupied)
            .ToList();

        Assert.InRange(walls.Count, 300, 5000);
        for (var trial = 0; trial < 2000; trial++)
        {
            var x = random.Next(layout.Width);
            var y = random.Next(layout.Height);
            var nearest = double.Min(
                DistanceTile.MaxClearance, walls.Min(wall => double.Hypot(wall.X - x, wall.Y - y)));
            Assert.Equal(
                0.05 * nearest,
                terrain.ClearanceAt(layout.Origin + 0.05 * new Point2(x + 0.5, y + 0.5)),
                0.05 / DistanceTile.Parts);
        }
    }

    [Fact]
    public void One_perfect_wall_says_nothing_along_itself_and_never_less_than_nothing()
    {
        var robot = new LaserTestRobot().Take(new LaserDrive([Pose2.Identity])
        {
            World = _ => new Building([]).With(-20, -2.02, 20, -2.02),
            Laser = new(-double.Pi, double.Tau / 720, 0, 10, [.. new float[720]]),
            RangeSigma = 0,
        });
        var terrain = new PlanningGrid().Update(robot.State, robot.Robot.Scans.Map);

        for (var heading = 0.0; heading < 6; heading += 0.01)
        {
            var information = LaserModel.Of(robot.Robot.Scans.Map).Predict(new(0, 0, heading), terrain).Information;
            var (sin, cos) = double.SinCos(heading);
            Point3 along = new(cos, -sin, 0), across = new(sin, cos, 0);
            Assert.InRange(along.Dot(information * along), -1e-3, 50);
            Assert.InRange(across.Dot(information * across), 1e4, 1e6);
        }
    }

    private static ContinuousPolicy To(double x, double y) => new(new(new(x, y, 0)), Vehicle);

    private static Frame StandingIn(Building world) =>
        new LaserDrive([new(6, 0, 0), new(6, 0, 0)]) { World = _ => world, Laser = AllRound }.ToLog().Steps[1].Frame;

    /// <summary>From the true walls.</summary>
    private static double MinClearance(GlobalPath way, Building building) => way.Points(0.05, 10_000)
        .Min(point =>
            building.Walls.Min(wall => (new GlobalPath([wall.From, wall.To]).Nearest(point).Point - point).Length));
}
