using Rub.Math.Geometry;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;
using static Rub.Host.Tests.Support.Requests;

namespace Rub.Host.Tests.Cluster.Support;

/// <summary>The requests of a robot that drives laps among landmarks, closing loops.</summary>
internal static class Laps
{
    public static IReadOnlyList<string> Bodies { get; } =
    [
        .. SyntheticLog.Laps(Space.Planar, steps: 5000, stepsPerLap: 40, seed: 3).Steps.Select((step, number) =>
            Body(number == 0
                ? FrameEncoder.Create(step.Frame, new(), null)
                : FrameEncoder.Step(step.Frame, number, null))),
    ];

    public static string Path(string robot, int step) =>
        step == 0 ? $"/v1/robots/{robot}" : $"/v1/robots/{robot}/steps/{step}";

    /// <returns>The answers.</returns>
    public static async Task<List<string>> DriveAsync(this Node node, string robot, int from, int to)
    {
        var answers = new List<string>();
        for (var step = from; step <= to; step++)
            answers.Add(await node.SucceedAsync(HttpMethod.Put, Path(robot, step), Bodies[step]));
        return answers;
    }
}
