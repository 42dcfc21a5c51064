using System.Collections.Concurrent;
using System.Diagnostics;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.Simulation;

/// <summary>One robot's <see cref="ClosedLoop"/> while it runs.</summary>
internal sealed class MissionRun(ClosedLoop loop, SimulatedWorld world, ISimulatedRobot robot)
{
    private readonly ConcurrentDictionary<Noise, Noise> robustNoises = [];

    public Mission Mission { get; } = new(loop.Scenario, world);

    public bool HasEnded { get; private set; }

    public double Progress => double.Max(Mission.Progress, (double)Mission.Steps.Count / loop.MaxSteps);

    private Scenario Scenario => loop.Scenario;

    /// <summary>Plans, acts and infers once, or ends.</summary>
    /// <exception cref="InputException">The scenario's numbers lead to a step that cannot be solved.</exception>
    public async Task StepAsync(CancellationToken cancellation)
    {
        try
        {
            var frame = Mission.Steps.Count == 0 ? world.Begin() : await ActAsync(cancellation);
            if (frame is not null)
                await InferAsync(frame, cancellation);
            HasEnded = frame is null || Mission.Steps.Count >= loop.MaxSteps;
        }
        catch (Exception failure) when (failure is UnsolvableException or ArgumentException)
        {
            throw new InputException($"{Scenario.Name}: at step {Mission.Steps.Count}, {failure.Message}");
        }
    }

    /// <returns>Null if no target is left.</returns>
    private async Task<Frame?> ActAsync(CancellationToken cancellation)
    {
        var planned = world.IsCarrying ? Pose2.Identity : await PlanAsync(cancellation);
        if (planned is not { } delta)
            return null;
        var action = new Motion(delta, Scenario.Vehicle.Noise);
        var frame = world.Move(action);
        if (Scenario.HasOracle)
            await robot.RevealFrameAsync(action, frame, cancellation);
        return frame;
    }

    private async Task InferAsync(Frame frame, CancellationToken cancellation)
    {
        if (loop.Loss is { } loss)
            frame = frame.WithLoss(loss, robustNoises);
        Mission.Record(frame, await robot.StepAsync(loop.IsAnonymous ? frame.WithoutIds() : frame, cancellation));
    }

    /// <summary>Gives up each target that cannot be reached.</summary>
    /// <returns>Null if no target is left.</returns>
    private async Task<Value?> PlanAsync(CancellationToken cancellation)
    {
        if (Mission.Exploration is { } log)
            return await ExploreAsync(log, cancellation);
        while (Mission.Target is { } target)
        {
            var started = Stopwatch.GetTimestamp();
            try
            {
                var policy = loop.Policy with { Goal = new(target, Scenario.SigmaLimit) };
                var (action, end) = await robot.PlanAsync(policy, cancellation);
                Mission.WanderedSteps = 0;
                var here = Mission.Steps[^1].Estimate.Pose.Position;
                if (end is not { } last || !EndsShort(new(last.X, last.Y, 0), target, here))
                    return action;
                Mission.GiveUp("it is too near a wall for the robot to come within the tolerance");
            }
            catch (NoWayException none) when (MayWander(none))
            {
                return Wander();
            }
            catch (NoWayException none)
            {
                Mission.GiveUp(none.Reason);
            }
            finally
            {
                Mission.PlanTime += Stopwatch.GetElapsedTime(started);
            }
        }
        return null;
    }

    /// <returns>Null if it is done, or cannot go on.</returns>
    private async Task<Value?> ExploreAsync(ExplorationLog log, CancellationToken cancellation)
    {
        var started = Stopwatch.GetTimestamp();
        try
        {
            var policy = loop.Policy with { Goal = new(default, Scenario.SigmaLimit) };
            var move = await robot.PlanAsync(policy, cancellation);
            Mission.WanderedSteps = 0;
            log.NotePlan(move.Exploration!, Stopwatch.GetElapsedTime(started));
            return log.HasStopped ? null : move.Action;
        }
        catch (NoWayException none) when (MayWander(none))
        {
            return Wander();
        }
        catch (NoWayException none)
        {
            log.Failure = none.Reason;
            return null;
        }
        finally
        {
            Mission.PlanTime += Stopwatch.GetElapsedTime(started);
        }
    }

    private bool MayWander(NoWayException none) => none.IsLost && Mission.WanderedSteps < Wandering.MaxSteps;

    private Value Wander()
    {
        Mission.WanderedSteps++;
        return Wandering.NextAction(Mission.Steps[^1].Frame.Scans, Scenario.Vehicle);
    }

    /// <summary>Whether the robot has come as near as it will, and that is not near enough.</summary>
    private bool EndsShort(Point3 end, Point3 target, Point3 here) =>
        (end - target).Length > Scenario.Tolerance && (end - here).Length < Scenario.Vehicle.StepLength;
}
