using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.PathPlanning.Exploring;
using Rub.Perception.Robots;
using Rub.Perception.Simulation;
using Rub.Perception.Sites;

namespace Rub.Perception.Tests.PathPlanning;

public sealed class ExplorationTests
{
    private const string ShortLaser = """ "sensor": {"maxRange": 3.5, "sigmas": [0.03]}, """;

    private static readonly RobotSpec Spec = new(Space.Planar);

    [Theory]
    [InlineData(false, "")]
    [InlineData(true, "")]
    [InlineData(false, ShortLaser)]
    [InlineData(false, """ "sensor": {"aperture": 2.5}, """)]
    public async Task A_robot_sees_all_the_rooms_and_stops_by_itself(bool isNearest, string laser)
    {
        var rule = isNearest ? ExplorationRule.Nearest : ExplorationRule.Belief;

        var mission = await ExploreAsync(new Maze(rooms: 2, side: 7, seed: 1).ScenarioToExplore(laser), rule);

        Assert.True(mission.Exploration.HasStopped);
        Assert.InRange(mission.Coverage.End.Share, 0.99, 1);
        Assert.Equal(0, mission.World.Collisions);
    }

    [Fact]
    public async Task The_forecast_sigma_at_a_goal_is_about_that_on_arrival()
    {
        var maze = new Maze(rooms: 3, side: 6, seed: 2, moreDoors: 0.5);

        var sigmas = (await ExploreAsync(maze.ScenarioToExplore(ShortLaser))).Exploration.Sigmas;

        Assert.InRange(sigmas.Count, 10, 1000);
        Assert.InRange(sigmas.Count(one => one.Forecast / one.Actual is > 0.5 and < 2), 0.8 * sigmas.Count, 1000);
    }

    [Fact]
    public async Task A_room_behind_a_door_that_is_too_narrow_is_named()
    {
        var scenario = new Maze(rooms: 2, side: 7, seed: 1, door: 0.4).ScenarioToExplore();

        var mission = await ExploreAsync(scenario);

        Assert.True(mission.Exploration.HasStopped);
        Assert.All(mission.World.Path, pose => Assert.InRange(double.Max(pose.Position.X, pose.Position.Y), 0, 7));
        Assert.Contains(
            mission.Exploration.Last.Frontiers,
            one => one.Unreached == UnreachedReason.NoWay && double.Max(one.Position.X, one.Position.Y) > 7);
    }

    [Fact]
    public async Task A_robot_stays_within_a_boundary_that_is_not_convex()
    {
        const string Corners = """ "boundary": [[0, 0], [14, 0], [14, 5], [6, 5], [6, 14], [0, 14]], """;
        var scenario = new Maze(rooms: 1, side: 14, seed: 1).ScenarioToExplore(Corners) with
        {
            Start = new Pose2(2, 2, 0),
        };

        var mission = await ExploreAsync(scenario);

        var within = new Zone(ZoneKind.Free, scenario.Boundary);
        Assert.True(mission.Exploration.HasStopped);
        Assert.InRange(mission.Coverage.End.Share, 0.99, 1);
        Assert.All(mission.World.Path, pose => Assert.True(within.Contains(pose.AsPose2().Position)));
    }

    [Fact]
    public async Task A_robot_that_is_just_outside_its_boundary_is_led_in_and_nothing_beyond_is_named()
    {
        const string Corners = """ "boundary": [[0, 0], [7.5, 0], [7.5, 14], [0, 14]], """;

        var mission = await ExploreAsync(new Maze(rooms: 1, side: 14, seed: 1).ScenarioToExplore(Corners));

        Assert.True(mission.Exploration.HasStopped);
        Assert.InRange(mission.World.Path[0].Position.X, 8.3, 8.5);
        Assert.InRange(mission.World.Path[^1].Position.X, 0, 7.25);
        Assert.DoesNotContain(mission.Exploration.Last.Frontiers, frontier => frontier.Position.X > 7.5);
    }

    [Fact]
    public async Task A_robot_that_is_boxed_in_does_not_say_that_it_is_done()
    {
        var mission = await ExploreAsync(new Maze(rooms: 1, side: 14, seed: 1).ScenarioToExplore() with
        {
            Boundary = [new(8.2, 8.2), new(8.6, 8.2), new(8.6, 8.6), new(8.2, 8.6)],
        });

        Assert.False(mission.Exploration.HasStopped);
        Assert.Contains("no room", mission.Exploration.Failure);
    }

    [Fact]
    public async Task A_robot_that_is_well_outside_its_boundary_gets_no_goal()
    {
        const string Corners = """ "boundary": [[0, 0], [3, 0], [3, 3]], """;

        var mission = await ExploreAsync(new Maze(rooms: 1, side: 14, seed: 1).ScenarioToExplore(Corners));

        Assert.Single(mission.Steps);
        Assert.Contains("outside the boundary", mission.Exploration.Failure);
    }

    [Fact]
    public void A_goal_that_the_robot_makes_no_progress_to_is_given_up_for_another()
    {
        var scenario = new Maze(rooms: 2, side: 7, seed: 1).ScenarioToExplore();
        var world = new SimulatedWorld(scenario, seed: 1);
        var policy = new ExplorePolicy(scenario.Vehicle);
        var plan = Lookahead.Plan(new Robot(Spec).Step(world.Begin()).Robot, policy);
        var steps = 0;
        var last = plan.Exploration;

        for (; steps < 1000 && plan.Exploration.GoalsGivenUp == 0; steps++)
        {
            last = plan.Exploration;
            var standing = world.Move(new(Pose2.Identity, scenario.Vehicle.Noise));
            plan = Lookahead.Plan(plan.Robot.Step(standing).Robot, policy);
        }

        Assert.Equal(200, steps);
        Assert.InRange((plan.Exploration.Goal.Value.Position - last.Goal.Value.Position).Length, 1, 100);
    }

    [Fact]
    public async Task Two_robots_in_a_site_share_the_rooms_out_and_do_not_touch()
    {
        var maze = new Maze(rooms: 3, side: 7, seed: 3, moreDoors: 1);
        var alone = await ExploreAsync(maze.ScenarioToExplore() with { Start = new Pose2(11.5, 11.5, 0) });
        var site = new LocalSite(Site.Found(null, null), Spec with { Options = new() { Retain = Retention.Map } });
        var scenario = maze.ScenarioToExplore(""" "robots": [[11.5, 11.5, 0], [10, 12, 3]], """);
        var fleet = new FleetLoop(ClosedLoop.Of(scenario), site);

        await fleet.RunAsync(_ => { }, CancellationToken.None);

        Assert.All(fleet.Missions, mission => Assert.True(mission.Exploration.HasStopped));
        Assert.Equal(0, fleet.Missions.Sum(mission => mission.World.Collisions));
        Assert.InRange(fleet.Coverage.StepsTo(0.99).Value, 1, 0.75 * alone.Coverage.StepsTo(0.99).Value);
    }

    [Theory]
    [InlineData(""" "targets": [[1, 1]], """, "targets", "give targets or explore")]
    [InlineData(""" "boundary": [[0, 0], [9, 9]], """, "boundary", "from 3 to 1000 corners")]
    [InlineData(""" "boundary": [[0, 0], [4, 4], [9, 9]], """, "boundary", "on one line")]
    public void A_scenario_that_cannot_be_explored_says_why(string keys, string key, string cause)
    {
        var error = Assert.Throws<InputException>(() => new Maze(rooms: 1, side: 7, seed: 1).ScenarioToExplore(keys));

        Assert.Contains(key, error.Message);
        Assert.Contains(cause, error.Message);
    }

    [Fact]
    public void The_reachable_floor_ends_at_a_door_that_is_too_narrow()
    {
        Assert.InRange(AreaWith(door: 0.4), 45, 6.8 * 6.8);
        Assert.InRange(AreaWith(door: 0.7), 4 * 45, 4 * 6.8 * 6.8 + 1);

        static double AreaWith(double door) =>
            ReachableFloor.Of(new Maze(2, 7, 1, door).Plan, [new(4, 4)], 0.25, []).Count(cell => cell) * 0.05 * 0.05;
    }

    private static Task<Mission> ExploreAsync(Scenario scenario, ExplorationRule rule = ExplorationRule.Belief)
    {
        var policy = new ExplorePolicy(scenario.Vehicle) { Rule = rule, Boundary = scenario.Boundary };
        var loop = new ClosedLoop(scenario, policy, Seed: 1) { MaxSteps = 3000 };
        return loop.RunAsync(new LibraryRobot(new(Spec)), _ => { }, CancellationToken.None);
    }
}
