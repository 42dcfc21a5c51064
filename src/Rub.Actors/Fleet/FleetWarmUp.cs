using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;

namespace Rub.Actors.Fleet;

/// <summary>
/// Drives toy robots through the gateway and the store and then deletes them, so that no real robot waits for the compiler,
/// and so that a store which cannot be written shows before the service says that it is ready.
/// </summary>
internal static class FleetWarmUp
{
    // No id that comes over HTTP has a slash.
    private const string Prefix = "warm-up/";

    /// <summary>Such a robot is neither listed nor counted.</summary>
    public static bool Owns(string id) => id.StartsWith(Prefix, StringComparison.Ordinal);

    /// <param name="node">Tells this process from others on the same store.</param>
    /// <exception cref="ProblemException">The store failed.</exception>
    public static async Task RunAsync(FleetGateway gateway, string node, CancellationToken cancellation)
    {
        foreach (var space in Enum.GetValues<Space>())
        {
            var id = $"{Prefix}{node}/{space}";
            await gateway.SendAsync(new() { Robot = id, Delete = new() }, cancellation);
            foreach (var request in Requests(space))
            {
                request.Robot = id;
                await gateway.AskAsync(request, cancellation);
            }
            WarmUp.RarePaths(new(), space);
        }
    }

    private static IEnumerable<Request> Requests(Space space)
    {
        foreach (var (number, step) in SyntheticLog.Laps(space, steps: 45, stepsPerLap: 20, seed: 1).Steps.Index())
        {
            if (step.Frame.Odometry is { } motion && number % 4 != 0)
                yield return new() { Intent = FrameEncoder.Intent(motion) };
            yield return number == 0
                ? new() { Create = FrameEncoder.Create(step.Frame, new(), step.Time) }
                : new() { Step = new() { Number = number, Body = FrameEncoder.Step(step.Frame, number, step.Time) } };
        }
        yield return new() { Plan = new() { Goal = Vector.Of(Value.Point(space, default)) } };
        yield return new() { Delete = new() };
    }
}
