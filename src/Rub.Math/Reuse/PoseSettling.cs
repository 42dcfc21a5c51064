using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse;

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

    /// <param name="measured">The <see cref="ErrorOf"/> the step, if the caller has it.</param>
    public static (SlamState Posterior, int Iterations, bool IsSettled) Run(
        SlamState before, LinearStep step, LinearizationError? measured)
    {
        // What is taken away leaves no factor whose error could be checked.
        var isRetraction = step.Replaced.Length > 0;
        var retakes = 0;
        if (!isRetraction)
        {
            var last = before.Step < 0 ? before.Pose : step.Posterior.Belief.Estimate(before.PoseKey);
            var newFactorsFit = FitNewFactors(before, last, ref step, measured, out retakes, out var error);
            if (newFactorsFit && TrustOldFactors(before, last, step.Posterior, error.PoseSigma) is { } settled)
                return (settled, retakes, true);
        }

        var map = new MapSettling(step.Posterior);
        var isSettled = map.SettleAnswer(before.Belief, closely: isRetraction);
        return (map.Result(), retakes + map.Iterations, isSettled);
    }

    /// <summary>Of its new factors.</summary>
    public static LinearizationError ErrorOf(in LinearStep step) =>
        LinearizationCheck.OfFactors(step.Posterior.Belief.AsTree(step.Posterior.PoseKey), step.Added);

    /// <summary>
    /// Checks the new factors alone, which nearly every step passes, and retakes the step while that helps.
    /// </summary>
    /// <param name="last">The pose that was the newest before the change, as it is after it.</param>
    private static bool FitNewFactors(
        SlamState before,
        in Value last,
        ref LinearStep step,
        LinearizationError? measured,
        out int retakes,
        out LinearizationError error)
    {
        retakes = 0;
        error = default;
        if (before.Pose.AngleTo(last) > LargeRotation && !IsLocalRotation(before, step.Posterior))
            return false;
        error = measured ?? ErrorOf(step);
        while (!error.IsWithin(MapSettling.ToleranceOf(before)))
        {
            if (retakes == MaxRetakes || before.Pose.DistanceTo(last) > SmallMove)
                return false;
            if (Retake(before, step) is not { } again)
                return false;
            retakes++;
            var next = ErrorOf(again);
            // False for NaN too.
            var hasImproved = next.MaxFactorError < error.MaxFactorError;
            if (!hasImproved)
                return false;
            step = again;
            error = next;
        }
        return true;
    }

    /// <returns>The posterior with this correction noted; null if the old factors must be checked.</returns>
    private static SlamState? TrustOldFactors(SlamState before, in Value last, SlamState posterior, double poseSigma)
    {
        if (posterior.NeedsRelinearization)
            return null;
        var limit = MapSettling.ToleranceOf(before) * poseSigma;
        var correction = before.Unchecked.Plus(before.Pose, last);
        if (!correction.IsWithin(limit))
            correction = correction.MeasuredIn(posterior);
        return correction.IsWithin(limit) ? posterior.With(correction) : null;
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
        return LinearizationCheck.OfFactors(tree, factors).IsWithin(MapSettling.ToleranceOf(before));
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
