using Rub.Actors.Storage;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>The end of the numbers that a robot has for its steps, its amendments and its landmarks.</summary>
internal static class StepLimit
{
    private const double WarningSeconds = 31 * 24 * 3600;

    // In steps a second, for a robot whose steps have no times.
    private const double AssumedRate = 40;

    /// <returns>Null while they will last for over a month.</returns>
    public static int? StepsLeft(StoredRobot robot)
    {
        var perception = robot.State.Perception;
        var used = int.Max(robot.Step, int.Max(robot.Amendments.Last, perception.Landmarks.Next));
        // A young robot's rates say little: its first step may bring thousands of landmarks.
        if (used < SlamState.MaxStep / 2)
            return null;
        var left = (int)((long)int.Max(0, SlamState.MaxStep - used) * robot.Step / used);
        return left <= WarningSeconds * RateOf(perception.Times) ? left : null;
    }

    /// <param name="number">That of a new step or amendment.</param>
    /// <exception cref="ProblemException">It is beyond the last.</exception>
    public static void Require(int number)
    {
        if (number <= SlamState.MaxStep)
            return;
        var cause = $"a robot's steps and amendments end at {SlamState.MaxStep}; create a new one from its map";
        throw Problem.Of(RefusalCode.OutOfSteps, cause).ToException();
    }

    private static double RateOf(StepTimes times) =>
        times.Seconds is [var first, .., var last] && last > first
            ? (times.Seconds.Count - 1) / (last - first)
            : AssumedRate;
}
