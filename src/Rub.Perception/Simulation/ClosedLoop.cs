using Rub.Math.Factors;
using Rub.Math.Planning;
using Rub.Perception.PathPlanning.Exploring;

namespace Rub.Perception.Simulation;

/// <summary>Plans, acts and infers until the robot believes that it has been at every target, or seen all.</summary>
/// <param name="Policy">How to plan; its goal is replaced by each target in turn.</param>
internal sealed record ClosedLoop(Scenario Scenario, GoalPolicy Policy, int Seed)
{
    public const int DefaultSeed = 1;

    /// <summary>In poses.</summary>
    public int MaxSteps { get; init; } = Scenario.MaxSteps;

    /// <summary>The robot is not told which landmarks it sees.</summary>
    public bool IsAnonymous { get; init; }

    /// <inheritdoc cref="RobotSpec.Calibrates"/>
    public bool Calibrates { get; init; } = true;

    /// <summary>On its sightings.</summary>
    public Loss? Loss { get; init; }

    /// <summary>With the continuous planner and its defaults.</summary>
    public static ClosedLoop Of(Scenario scenario, int seed = DefaultSeed) =>
        new(scenario, DefaultPolicy(scenario), seed);

    public static GoalPolicy DefaultPolicy(Scenario scenario) => scenario.Explores
        ? new ExplorePolicy(scenario.Vehicle) { Boundary = scenario.Boundary }
        : new ContinuousPolicy(default, scenario.Vehicle);

    /// <param name="progress">Is told the share done.</param>
    /// <inheritdoc cref="MissionRun.StepAsync"/>
    public async Task<Mission> RunAsync(ISimulatedRobot robot, Action<double> progress, CancellationToken cancellation)
    {
        var run = new MissionRun(this, new(Scenario, Seed), robot);
        while (!run.HasEnded)
        {
            await run.StepAsync(cancellation);
            progress(run.Progress);
        }
        return run.Mission;
    }
}
