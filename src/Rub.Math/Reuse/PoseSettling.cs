using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse;

/// <param name="Error">Of a step's new factors.</param>
/// <param name="Last">The pose that was the newest before the change, as it is after it.</param>
internal readonly record struct StepCheck(LinearizationError Error, Value Last);

/// <summary>
/// Checks one linearised step, and goes on where its answer is not near the nonlinear optimum. Each stage costs more
/// than the last, and runs only if that was not enough.
/// </summary>
internal static class PoseSettling
{
    /// <summary>
    /// In radians. A change that rotates the last pose further swings the path behind it, which the new factors need
    /// not show.
    /// </summary>
    private const double LargeRotation = 0.05;

    /// <summary>
    /// In metres or radians. If the last pose has moved less, the map has stayed, and only the new variables were off.
    /// </summary>
    private const double SmallMove = 0.05;

    private const int MaxRetakes = 3, LocalPoses = 8;

    /// <param name="made">The <see cref="Check"/> of the step, if the caller has made it.</param>
    public static (SlamState Posterior, int Iterations, bool IsSettled) Run(
        SlamState before, LinearStep step, StepCheck? made)
    {
        // What is taken away leaves no factor whose error could be checked.
        var isRetraction = step.Replaced.Length > 0;
        var retakes = 0;
        var isSurelyOff = false;
        if (!isRetraction)
        {
            var (error, last) = made ?? Check(before, step);
            var hasPathStayed = before.Pose.AngleTo(last) <= LargeRotation || IsLocalRotation(before, step.Posterior);
            var newFactorsFit = hasPathStayed && FitNewFactors(before, last, ref step, ref error, ref retakes);
            var limit = MapSettling.ToleranceOf(before) * error.PoseSigma;
            if (newFactorsFit && TrustOldFactors(before, last, step.Posterior, limit) is { } settled)
                return (settled, retakes, true);
            var bendsTooFar = !default(UncheckedCorrection).Plus(before.Pose, last).IsWithin(limit);
            isSurelyOff = bendsTooFar || !error.IsWithin(MapSettling.ToleranceOf(before));
        }

        var map = new MapSettling(step.Posterior);
        if (isSurelyOff && before.Options.RelinearizesUnchecked)
            map.RelinearizeUnchecked();
        var isSettled = map.SettleAnswer(before.Belief, closely: isRetraction);
        return (map.Result(), retakes + map.Iterations, isSettled);
    }

    /// <summary>Of the new factors alone, which nearly every step passes.</summary>
    public static StepCheck Check(SlamState before, in LinearStep step)
    {
        var after = step.Posterior;
        var tree = after.Belief.AsTree(after.PoseKey);
        var isLoneMotion = step.Applied is { Variables: [], Added: [], Restored: [] };
        if (isLoneMotion && step.Applied.Motion is RelativePoseFactor motion && motion.To == after.PoseKey)
        {
            var start = motion.From == before.PoseKey ? before.Pose : before.Belief.Estimate(motion.From);
            var bound = LinearizationCheck.OfLoneMotion(tree, motion, [start, after.Pose]);
            if (bound.IsWithin(MapSettling.ToleranceOf(before)))
                return new(bound, before.Pose);
        }
        var isFirst = before.Step < 0;
        var lastKey = isFirst ? after.PoseKey : before.PoseKey;
        var error = LinearizationCheck.OfFactors(tree, step.Added, lastKey, out var last);
        return new(error, isFirst ? before.Pose : last);
    }

    /// <summary>Retakes the step while its new factors do not fit, and that helps.</summary>
    private static bool FitNewFactors(
        SlamState before, in Value last, ref LinearStep step, ref LinearizationError error, ref int retakes)
    {
        while (!error.IsWithin(MapSettling.ToleranceOf(before)))
        {
            if (retakes == MaxRetakes || before.Pose.DistanceTo(last) > SmallMove)
                return false;
            if (Retake(before, step) is not { } again)
                return false;
            retakes++;
            var next = Check(before, again).Error;
            // False for NaN too.
            var hasImproved = next.MaxFactorError < error.MaxFactorError;
            if (!hasImproved)
                return false;
            step = again;
            error = next;
        }
        return true;
    }

    /// <param name="limit">In metres: how far they may displace the pose.</param>
    /// <returns>The posterior with this correction noted; null if the old factors must be checked.</returns>
    private static SlamState? TrustOldFactors(SlamState before, in Value last, SlamState posterior, double limit)
    {
        if (posterior.NeedsRelinearization)
            return null;
        var correction = before.Unchecked.Plus(before.Pose, last);
        if (!correction.IsWithin(limit))
            correction = correction.MeasuredIn(posterior);
        return correction.IsWithin(limit) ? posterior.With(correction with { Limit = limit }) : null;
    }

    /// <summary>
    /// Whether the last few poses have taken up a rotation among themselves, and their factors bear that.
    /// </summary>
    private static bool IsLocalRotation(SlamState before, SlamState after)
    {
        if (before.Step < LocalPoses || after.Belief is not BayesTree tree)
            return false;
        var steps = Enumerable.Range(before.Step - LocalPoses, LocalPoses + 1);
        Key[] poses = [.. steps.Select(index => Key.Pose(before.Space, index))];
        if (!Array.TrueForAll(poses, tree.Contains))
            return false;
        var hasPathStayed = before.Belief.Estimate(poses[0]).AngleTo(tree.Estimate(poses[0])) <= LargeRotation / 2;
        if (!hasPathStayed)
            return false;
        LinearFactor[] factors = [.. poses.SelectMany(pose => tree.Index.CliqueOf(pose).Factors).Distinct()];
        var error = LinearizationCheck.OfFactors(tree, factors, after.PoseKey, out _);
        return error.IsWithin(MapSettling.ToleranceOf(before));
    }

    /// <summary>
    /// Takes the step again from the prepared belief, with the new variables linearised at their estimates.
    /// </summary>
    private static LinearStep? Retake(SlamState before, in LinearStep step)
    {
        var applied = step.Applied;
        var estimates = step.Posterior.Belief.Estimates([.. applied.NewVariables.Select(variable => variable.Key)]);
        if (estimates.Count == 0)
            return null;
        try
        {
            return Corrector.Step(before, null, applied with
            {
                Pose = applied.Pose is { } pose ? AtEstimate(pose) : null,
                Variables = [.. applied.Variables.Select(AtEstimate)],
            });
        }
        catch (UnsolvableException)
        {
            return null;
        }

        Variable AtEstimate(Variable variable) => new(variable.Key, estimates[variable.Key]);
    }
}
