using Rub.Math.Factors;
using Rub.Math.Reuse.Outliers;
using Rub.Perception.Robots;

namespace Rub.Perception.Wire;

/// <summary>The measurements that a robot accepts and rejects at present, as its routes give them.</summary>
internal static class RejectedDocument
{
    public static RejectedAnswer Of(Robot robot, SolvedMap solved) => new()
    {
        Step = robot.Slam.Step,
        Rejected =
        {
            RejectedFactors.Of(robot.Slam, solved.Values).Select(factor => EntryOf(factor, robot, solved)),
        },
    };

    /// <param name="firstStep">Only those that end at this step or later.</param>
    public static ClosuresAnswer Closures(Robot robot, SolvedMap solved, int firstStep)
    {
        var rejected = RejectedFactors.Of(robot.Slam, solved.Values);
        return new() { Accepted = Pairs(robot.Slam.Belief.Factors.Except(rejected)), Rejected = Pairs(rejected) };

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

    private static RejectedEntry EntryOf(Factor factor, Robot robot, SolvedMap solved)
    {
        var given = InterpolatedFactor.Unwrapped(factor.AsGiven);
        var sent = given switch
        {
            LandmarkFactor seen =>
                FrameEncoder.Observation(new(robot.Perception.Landmarks[seen.Landmark], seen.Observation)),
            _ when FrameEncoder.KindToSend(given) is null => new() { Type = "factor", Value = new() },
            _ => FrameEncoder.Observation(given, robot.Slam.Step),
        };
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
