using Rub.Math.Inference.Batch;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Simulation;

public class ClosedLoopTests
{
    [SkippableFact]
    public async Task Twelve_targets_are_reached_within_the_limit_on_ten_seeds()
    {
        LongTests.Require();
        var scenario = ScenarioReader.Load("twelve-targets");
        List<double> nees = [];
        for (var seed = 1; seed <= 10; seed++)
        {
            var robot = new PlainRobot(scenario);
            var mission = await Run(ClosedLoop.Of(scenario, seed), robot);

            Assert.Equal(12, mission.TargetMisses.Count);
            Assert.InRange(mission.LoopClosures.Count, 10, 20);
            Assert.InRange(mission.MaxPositionSigma, 0, scenario.SigmaLimit);
            Assert.InRange((double)mission.InconsistentSteps / mission.Steps.Count, 0.4, 0.6);
            Assert.InRange(Verifier.Compare(robot.State.Belief, robot.Factors, robot.State.PoseKey).Mean, 0, 1e-6);
            nees.Add(mission.Nees);
        }
        Assert.InRange(nees.Average(), 0.5, 2);
    }

    [Fact]
    public async Task Without_the_uncertainty_cost_the_limit_is_broken()
    {
        var loop = ClosedLoop.Of(ScenarioReader.Load("twelve-targets"));
        var mission =
            await Run(
                loop with { Policy = loop.Policy with { Objective = new WeightedObjective { Uncertainty = 0 } } });
        Assert.Equal(12, mission.TargetMisses.Count);
        Assert.True(mission.MaxPositionSigma > 2 * loop.Scenario.SigmaLimit);
    }

    [SkippableFact]
    public async Task The_discrete_planner_keeps_the_limit_too()
    {
        LongTests.Require();
        var scenario = ScenarioReader.Load("twelve-targets");
        var mission = await Run(new(scenario, new DiscretePolicy(default, scenario.Vehicle) { Samples = 5 }, Seed: 1));
        Assert.Equal(12, mission.TargetMisses.Count);
        Assert.InRange(mission.MaxPositionSigma, 0, scenario.SigmaLimit);
    }

    [Theory]
    [InlineData(UpdateMethod.Auto)]
    [InlineData(UpdateMethod.OtmOo)]
    public async Task Only_the_oracle_makes_every_step_of_five_targets_consistent(UpdateMethod method)
    {
        var scenario = ScenarioReader.Load("five-targets");
        var told = await Run(ClosedLoop.Of(scenario), new(scenario, new() { Method = method }));
        var untold = await Run(
            ClosedLoop.Of(scenario with { HasOracle = false }), new(scenario, new() { Method = method }));

        Assert.Equal((5, 0), (told.TargetMisses.Count, told.InconsistentSteps));
        Assert.InRange(untold.InconsistentSteps, 30, untold.Steps.Count);
    }

    [Fact]
    public async Task One_camera_finds_its_way_round_a_block()
    {
        var mission = await Run(ClosedLoop.Of(ScenarioReader.Load("camera-loop")));
        Assert.Equal(5, mission.TargetMisses.Count);
        Assert.NotEmpty(mission.LoopClosures);
        Assert.InRange(mission.Nees, 0, 3);
    }

    [Fact]
    public async Task One_camera_reaches_its_targets_when_its_motion_is_as_noisy_as_it_assumes()
    {
        var scenario = ScenarioReader.Load("camera-loop");
        var turnSigmas = scenario.MotionSigmas[3..];
        var mission = await Run(ClosedLoop.Of(scenario with { MotionSigmas = [0.5, 0.5, 0.5, .. turnSigmas] }));
        Assert.Equal(5, mission.TargetMisses.Count);
        Assert.All(mission.Steps, step => Assert.True(step.Estimate.Update.Settled));
    }

    [Theory]
    [InlineData(0.05)]
    [InlineData(0.5)]
    [InlineData(1.5)]
    public async Task A_target_too_far_for_the_limit_is_still_reached(double limit)
    {
        var far = ScenarioReader.Parse("far", """
            { "targets": [[70, 10], [-60, 30]], "maxSteps": 400,
              "fields": [{ "centre": [0, 0], "size": [20, 20], "count": 20 }] }
            """);
        var mission = await Run(ClosedLoop.Of(far with { SigmaLimit = limit }));
        Assert.Equal(2, mission.TargetMisses.Count);
        Assert.True(mission.MaxPositionSigma > limit);
    }

    [Fact]
    public async Task A_robot_stops_returning_to_landmarks_that_have_gone()
    {
        var scenario = ScenarioReader.Parse("gone", """
            { "targets": [[45, 0], [45, 50]], "sigmaLimit": 2, "maxSteps": 400,
              "fields": [{ "centre": [12, 0], "size": [30, 10], "count": 20 }] }
            """);
        var mission = await Run(ClosedLoop.Of(scenario), new(scenario) { BlindFrom = 30 });
        Assert.Equal(2, mission.TargetMisses.Count);
    }

    [Fact]
    public async Task The_seed_alone_decides_a_run()
    {
        var loop = ClosedLoop.Of(ScenarioReader.Load("five-targets")) with { MaxSteps = 30 };
        var first = await Run(loop);
        var again = await Run(loop);
        var other = await Run(loop with { Seed = 2 });
        Assert.Equal(30, first.Steps.Count);
        Assert.Equal(first.World.Path, again.World.Path);
        Assert.NotEqual(first.World.Path[^1], other.World.Path[^1]);
    }

    private static Task<Mission> Run(ClosedLoop loop, PlainRobot robot = null) =>
        loop.RunAsync(robot ?? new(loop.Scenario), _ => { }, CancellationToken.None);
}
