using Rub.Math.Geometry;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.PathPlanning;

/// <summary>The whole loop, in seeded buildings that the robot does not know.</summary>
public class MazeTests
{
    [Theory]
    [InlineData(1, 1.3)]
    [InlineData(2, 0.9)]
    public async Task Targets_are_reached_through_the_doors_and_nothing_is_touched(int seed, double door)
    {
        var mission = await PlanningTestRobot.RunAsync(
            new Maze(3, side: 4, seed, door).ScenarioTo([(2, 2), (0, 1), (1, 0)]), seed);

        Assert.Equal((3, 0), (mission.TargetMisses.Count, mission.World.Collisions));
        Assert.InRange(mission.TargetMisses.Max(), 0, 0.5);
    }

    [Fact]
    public async Task A_shut_room_is_given_up_and_the_next_target_reached()
    {
        var mission = await PlanningTestRobot.RunAsync(
            new Maze(2, side: 4, seed: 3, shut: (1, 1)).ScenarioTo([(1, 1), (0, 0)]));

        Assert.Equal(1, Assert.Single(mission.Unreachable).Target);
        Assert.Single(mission.TargetMisses);
        Assert.InRange(mission.Steps.Count, 1, 300);
    }

    [Fact]
    public async Task A_door_that_is_narrower_than_the_robot_is_no_way()
    {
        var mission = await PlanningTestRobot.RunAsync(new Maze(2, side: 4, seed: 1, door: 0.5).ScenarioTo([(1, 1)]));

        Assert.Equal((1, 0), (mission.Unreachable.Count, mission.World.Collisions));
    }

    [Fact]
    public async Task A_target_that_the_robot_cannot_come_near_enough_to_is_given_up()
    {
        var scenario =
            new Maze(1, side: 4, seed: 1).ScenarioTo([(0, 0)]) with { Targets = [new(3.75, 3, 0)], Tolerance = 0.05 };

        Assert.Contains(
            "too near a wall", Assert.Single((await PlanningTestRobot.RunAsync(scenario)).Unreachable).Reason);
    }

    [Theory]
    [InlineData(3, 0.7, 1.5)]
    [InlineData(60, 0.8, 1.25)]
    public async Task The_forecast_sigma_is_about_that_which_the_robot_comes_to_have(
        double side, double least, double most)
    {
        // A corridor whose walls are all in view from the start, or the middle of a hall where nothing is.
        var free = Enumerable.Range(0, 400 * (int)(side * 10)).Select(cell => side > 10 || cell % 400 < 95).ToArray();
        var (from, to) = side > 10 ? (12, 27) : (1, 8);
        var json = FormattableString.Invariant(
            $$"""{ "floorPlan": "p", "start": [{{from}}, {{side / 2}}, 0], "targets": [[{{to}}, {{side / 2}}]] }""");
        var driver = new PlanningTestRobot(new());

        var mission = await PlanningTestRobot.RunAsync(
            ScenarioReader.Parse("s", json, _ => new(Pose2.Identity, 0.1, 400, free)), driver: driver);

        // The first plan is made before any match has shown the laser's noise.
        Assert.InRange(driver.Chosen[1].MaxPositionSigma / mission.MaxPositionSigma, least, most);
    }
}
