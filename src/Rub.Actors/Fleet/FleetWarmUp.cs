using Rub.Actors.Wire;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Drives toy robots through the gateway and the store and then deletes them, so that no real robot waits for the
/// compiler, and so that a store which cannot be written shows before the service says that it is ready.
/// </summary>
internal static class FleetWarmUp
{
    // Enough for matching. Searches are compiled when they first run, since no step waits for one.
    private const int ScanSteps = 6;

    // A later service of the same process has only its store to try.
    private static bool isCompiled;

    /// <param name="node">Tells this process from others on the same store.</param>
    /// <exception cref="ProblemException">The store failed.</exception>
    public static async Task RunAsync(FleetGateway gateway, string node, CancellationToken cancellation)
    {
        if (isCompiled)
        {
            var log = SyntheticLog.Laps(Space.Planar, steps: 2, stepsPerLap: 20, seed: 1);
            await DriveAsync($"{Space.Planar}", Steps(log));
            return;
        }
        foreach (var space in Enum.GetValues<Space>())
        {
            Request[] amendAndPlan =
            [
                new() { Amendment = new() { Number = 1, Body = Amendment(space) } },
                new() { Plan = new() { Goal = Vector.Of(Value.Point(space, default)) } },
            ];
            await DriveAsync(
                $"{space}", Steps(SyntheticLog.Laps(space, steps: 45, stepsPerLap: 20, seed: 1)).Concat(amendAndPlan));
            WarmUp.Run(new(), space);
        }
        await DriveAsync("Laser", Steps(LaserDrive.Toy().First(ScanSteps)));
        await DriveAsync("Inertial", Steps(InertialScenario.Toy()));
        isCompiled = true;

        async Task DriveAsync(string name, IEnumerable<Request> requests)
        {
            var id = $"{Request.WarmUpPrefix}{node}/{name}";
            await gateway.SendAsync(new() { Robot = id, Delete = new() }, cancellation);
            foreach (var request in requests.Append(new Request { Delete = new() }))
            {
                request.Robot = id;
                await gateway.AskAsync(request, cancellation);
            }
        }
    }

    private static IEnumerable<Request> Steps(SlamLog log)
    {
        foreach (var (number, step) in log.Steps.Index())
        {
            if (step.Frame.Odometry is { } motion && number % 4 != 0)
                yield return new() { Intent = FrameEncoder.Intent(motion) };
            yield return number == 0
                ? new() { Create = FrameEncoder.Create(step.Frame, new(), step.Time, log.Rig) }
                : new() { Step = new() { Number = number, Body = FrameEncoder.Step(step.Frame, number, step.Time) } };
        }
    }

    /// <summary>A late fix that is far out, so that settling runs too.</summary>
    private static AmendmentBody Amendment(Space space)
    {
        var fix = new PositionFactor(
            Key.Pose(space, 30), Value.Point(space, new(30, 30, 0)), Noise.Isotropic(space.PointKind.Dimension, 0.1));
        return new() { Observations = { FrameEncoder.Observation(fix, 0) } };
    }
}
