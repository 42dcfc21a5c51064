using System.Collections.Concurrent;
using System.Diagnostics;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Wayfinding;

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

    /// <inheritdoc cref="RobotSpec.Calibrates"/>
    public bool Calibrates { get; init; } = true;

    /// <summary>On its sightings.</summary>
    public Loss? Loss { get; init; }

    /// <summary>With the continuous planner and its defaults.</summary>
    public static ClosedLoop Of(Scenario scenario, int seed = DefaultSeed) =>
        new(scenario, new ContinuousPolicy(default, scenario.Vehicle), seed);

    /// <param name="progress">Is told the share done.</param>
    /// <exception cref="InputException">The scenario's numbers lead to a step that cannot be solved.</exception>
    public async Task<Mission> RunAsync(ISimulatedRobot robot, Action<double> progress, CancellationToken cancellation)
    {
        var world = new SimulatedWorld(Scenario, Seed);
        var mission = new Mission(Scenario, world);
        ConcurrentDictionary<Noise, Noise> robustNoises = [];
        try
        {
            var frame = world.Begin();
            while (true)
            {
                if (Loss is not null)
                    frame = frame.WithLoss(Loss, robustNoises);
                mission.Record(frame, await robot.StepAsync(IsAnonymous ? frame.WithoutIds() : frame, cancellation));
                progress(double.Max(mission.Progress, (double)mission.Steps.Count / MaxSteps));
                if (mission.Steps.Count >= MaxSteps)
                    return mission;
                var planned = world.IsCarrying ? Pose2.Identity : await PlanAsync(robot, mission, cancellation);
                if (planned is not { } delta)
                    return mission;
                var action = new Motion(delta, Scenario.Vehicle.Noise);
                frame = world.Move(action);
                if (Scenario.HasOracle)
                    await robot.RevealFrameAsync(action, frame, cancellation);
            }
        }
        catch (Exception failure) when (failure is UnsolvableException or ArgumentException)
        {
            throw new InputException($"{Scenario.Name}: at step {mission.Steps.Count}, {failure.Message}");
        }
    }

    /// <summary>Gives up each target that cannot be reached.</summary>
    /// <returns>Null if no target is left.</returns>
    private async Task<Value?> PlanAsync(ISimulatedRobot robot, Mission mission, CancellationToken cancellation)
    {
        while (mission.Target is { } target)
        {
            var started = Stopwatch.GetTimestamp();
            try
            {
                var policy = Policy with { Goal = new(target, Scenario.SigmaLimit) };
                var (action, end) = await robot.PlanAsync(policy, cancellation);
                mission.WanderedSteps = 0;
                var here = mission.Steps[^1].Estimate.Pose.Position;
                if (end is not { } last || !EndsShort(new(last.X, last.Y, 0), target, here))
                    return action;
                mission.GiveUp("it is too near a wall for the robot to come within the tolerance");
            }
            catch (NoWayException none) when (none.IsLost && mission.WanderedSteps < Wandering.MaxSteps)
            {
                mission.WanderedSteps++;
                return Wandering.NextAction(mission.Steps[^1].Frame.Scans, Scenario.Vehicle);
            }
            catch (NoWayException none)
            {
                mission.GiveUp(none.Reason);
            }
            finally
            {
                mission.PlanTime += Stopwatch.GetElapsedTime(started);
            }
        }
        return null;
    }

    /// <summary>Whether the robot has come as near as it will, and that is not near enough.</summary>
    private bool EndsShort(Point3 end, Point3 target, Point3 here) =>
        (end - target).Length > Scenario.Tolerance && (end - here).Length < Scenario.Vehicle.StepLength;
}
