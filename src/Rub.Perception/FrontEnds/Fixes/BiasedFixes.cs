using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>
/// Gives the factors of fixes a bias, and takes it away. It takes some fixes to see how they err, so the recent ones
/// are then revised.
/// </summary>
internal static class BiasedFixes
{
    /// <param name="stated">The factor as it came.</param>
    /// <param name="bias">One of the <see cref="FixBiases"/>.</param>
    public static Factor Of(Factor stated, Key bias, FixSolution solution, Loss? loss)
    {
        var fix = (PositionFactor)InterpolatedFactor.Unwrapped(stated);
        var noise = solution.IsDrifting ? solution.White.ToNoise(stated.Keys[0].Space) : stated.Noise;
        return InterpolatedFactor.WrappedAs(stated, fix.With(new(bias, stated.Noise), noise.WithLoss(loss)));
    }

    /// <summary>As white ones, the recent fixes would hold the robot to their drift.</summary>
    /// <returns>The bias of the last; null if there was none.</returns>
    public static BiasHead? AddDrift(StepContext step, BiasChain chain, FixSolution solution)
    {
        BiasHead? head = null;
        foreach (var (held, fix, time) in Recent(step, int.Max(solution.FirstStep, chain.Newest + 1)))
        {
            if (fix.Bias is not null || !solution.Includes(AxisVariances.StatedBy(fix.Noise)))
                continue;
            head = chain.Drift(head, fix.Keys[0].Index, time, solution)!;
            step.Revise(Of(held.Source, chain.KeyOf(head), solution, held.Source.Noise.Loss), replacing: held.Id);
        }
        return head;
    }

    /// <summary>The recent fixes count as they were stated again, but for those of a jump.</summary>
    public static void RemoveDrift(StepContext step, FixSolution solution)
    {
        foreach (var (held, fix, _) in Recent(step, solution.FirstStep))
        {
            if (fix.Bias is not { } bias)
                continue;
            var offset = step.Prepared.Belief.Estimate(bias.Key).Position;
            if (solution.Stated.ChiSquared(offset) < FixComparison.Gate)
                step.Revise(FixBias.RemovedFrom(held.Source), replacing: held.Id);
        }
    }

    private static IEnumerable<(LinearFactor Held, PositionFactor Fix, double Time)> Recent(StepContext step, int first)
    {
        // One of them might be removed twice.
        if (!step.Frame.Retracted.IsEmpty || !step.Frame.RetractedLabels.IsEmpty)
            yield break;
        var prepared = step.Prepared;
        var recent = int.Max(step.Times.FirstWithin(FixParameters.Default.MaxRevised), prepared.Horizon);
        for (var at = int.Max(recent, first); at <= prepared.Step; at++)
        {
            var pose = Key.Pose(step.Space, at);
            if (!prepared.Belief.Contains(pose) || step.Times[at] is not { } time)
                continue;
            foreach (var held in prepared.Belief.LinearFactorsOn(pose).OrderBy(held => held.Number))
            {
                var isOwn = held.Source.Keys[0] == pose && held.Source.Original is null && !step.Replaces(held.Id);
                if (isOwn && InterpolatedFactor.Unwrapped(held.Source) is PositionFactor fix)
                    yield return (held, fix, time);
            }
        }
    }
}
