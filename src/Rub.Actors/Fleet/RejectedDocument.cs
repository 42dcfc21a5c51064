using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Math.Factors;
using Rub.Math.Reuse.Outliers;
using Rub.Perception.Robots;

namespace Rub.Actors.Fleet;

/// <summary>The measurements that a robot accepts and rejects at present, as its routes give them.</summary>
internal static class RejectedDocument
{
    public static RejectedAnswer Of(StoredRobot robot, SolvedMap solved) => new()
    {
        Step = robot.Step,
        Rejected =
        {
            RejectedFactors.Of(robot.State.Slam, solved.Values).Select(factor => EntryOf(factor, robot, solved)),
        },
    };

    /// <param name="firstStep">Only those that end at this step or later.</param>
    public static ClosuresAnswer Closures(StoredRobot robot, SolvedMap solved, int firstStep)
    {
        var rejected = RejectedFactors.Of(robot.State.Slam, solved.Values);
        return new() { Accepted = Pairs(robot.State.Slam.Belief.Factors.Except(rejected)), Rejected = Pairs(rejected) };

        Rows Pairs(IEnumerable<Factor> factors) => new()
        {
            Items =
            {
                RejectedFactors.ClosuresAmong(factors.Select(factor => factor.AsGiven))
                    .Where(closure => closure.NewestStep >= firstStep)
                    .Select(closure => Vector.Of([closure.From.Index, closure.To.Index])),
            },
        };
    }

    private static RejectedEntry EntryOf(Factor factor, StoredRobot robot, SolvedMap solved)
    {
        var given = InterpolatedFactor.Unwrapped(factor.AsGiven);
        var sent = given is LandmarkFactor seen
            ? FrameEncoder.Observation(new(robot.State.Perception.Landmarks[seen.Landmark], seen.Observation))
            : FrameEncoder.Observation(given, robot.Step);
        var entry = new RejectedEntry
        {
            Type = sent.Type,
            At = given.NewestStep,
            Value = sent.Value,
            ErrorSigmas = double.Min(double.Sqrt(factor.SquaredError(solved.Values)), double.MaxValue),
        };
        if (factor.Label is { } label)
            entry.Id = label;
        if (sent.Landmark is { } landmark)
            entry.Landmark = landmark.Text;
        if (sent.HasFrom)
            entry.From = sent.From;
        if (sent.HasTo)
            entry.To = sent.To;
        return entry;
    }
}
