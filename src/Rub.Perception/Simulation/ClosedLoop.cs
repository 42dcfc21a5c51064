using System.Diagnostics;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Formats;

namespace Rub.Perception.Simulation;

/// <summary>Plans, acts and infers until the robot believes that it has been at every target.</summary>
/// <param name="Policy">How to plan; its goal is replaced by each target in turn.</param>
internal sealed record ClosedLoop(Scenario Scenario, GoalPolicy Policy, int Seed)
{
    public const int DefaultSeed = 1;

    /// <summary>In poses.</summary>
    public int MaxSteps { get; init; } = Scenario.MaxSteps;

    /// <summary>The robot is not told which landmarks it sees.</summary>
    public bool IsAnonymous { get; init; }

    /// <summary>On its sightings.</summary>
    public Loss? Loss { get; init; }

    /// <summary>With the continuous planner and its defaults.</summary>
    public static ClosedLoop Of(Scenario scenario, int seed = DefaultSeed) =>
        new(scenario, new ContinuousPolicy(default, scenario.Vehicle), seed);

    /// <param name="progress">Is told the share done.</param>
    /// <exception cref="InputException">The scenario's numbers lead to a step that cannot be solved.</exception>
    public async Task<Mission> RunAsync(ISimulatedRobot robot, Action<double> progress, CancellationToken cancellation)
    {
        var world = new World(Scenario, Seed);
        var mission = new Mission(Scenario, world);
        Dictionary<Noise, Noise> robustNoises = [];
        try
        {
            for (var frame = world.Begin(); ;)
            {
                frame = Loss is null ? frame : frame.WithLoss(Loss, robustNoises);
                mission.Record(frame, await robot.StepAsync(IsAnonymous ? frame.WithoutIds() : frame, cancellation));
                progress(double.Max(mission.Progress, (double)mission.Steps.Count / MaxSteps));
                if (mission.Target is not { } target || mission.Steps.Count >= MaxSteps)
                    return mission;

                var started = Stopwatch.GetTimestamp();
                var delta = await robot.PlanAsync(Policy with { Goal = new(target, Scenario.SigmaLimit) }, cancellation);
                mission.PlanTime += Stopwatch.GetElapsedTime(started);
                var action = new Motion(delta, Scenario.Vehicle.Noise);
                frame = world.Move(action);
                if (Scenario.HasOracle)
                    await robot.ForetellAsync(action, frame, cancellation);
            }
        }
        catch (Exception failure) when (failure is UnsolvableException or ArgumentException)
        {
            throw new InputException($"{Scenario.Name}: at step {mission.Steps.Count}, {failure.Message}");
        }
    }
}
