using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse;

/// <summary>
/// A step of a robot that has not ended where it meant to. Its predicted sightings can be kept only at the predicted
/// pose, so it is linearised there, and settling's check says whether that will do.
/// </summary>
internal static class OffIntentStep
{
    // In metres. Further off, the check would nearly always fail.
    private const double MaxTranslation = 1;

    /// <returns>False if the step is to be linearised at its own first estimate, as without a prediction.</returns>
    public static bool Try(
        SlamState state, FutureBelief? future, Amendment amendment, out LinearStep step, out StepCheck check)
    {
        step = default;
        check = default;
        return future is not null
            && state.Options.Settle
            && IsWorthTrying(state, future, amendment)
            && Fits(state, future, amendment with { Pose = future.Variables[0] }, ref step, ref check);
    }

    private static bool Fits(
        SlamState state, FutureBelief future, Amendment amendment, ref LinearStep step, ref StepCheck check)
    {
        try
        {
            step = Corrector.Step(state, future, amendment);
            check = PoseSettling.Check(state, step);
        }
        catch (UnsolvableException)
        {
            return false;
        }
        return check.Error.IsWithin(MapSettling.ToleranceOf(state))
            && check.Error.MaxFactorError <= MapSettling.MaxFactorError;
    }

    /// <summary>It does not ask what was predicted, so that every method takes the same point.</summary>
    private static bool IsWorthTrying(SlamState state, FutureBelief future, Amendment amendment)
    {
        if (amendment is not { Pose.Value: var first, Added.IsEmpty: false, Removed: [], Reweighted: [], Dropped: [] })
            return false;
        var threshold = state.Options.RelinearizeThreshold;
        // A threshold that was given is a promise.
        if (state.Options.RelinearizesEveryStep || first.Kind != future.Pose.Kind)
            return false;
        if (future.Pose.DistanceTo(first) <= threshold)
            return false;
        // A pose's covariance is along the axes of its linearisation point, which the check does not see.
        var hasHeading = future.Pose.AngleTo(first) <= threshold;
        return hasHeading
            && (future.Pose.Position - first.Position).Length <= MaxTranslation
            && amendment.Added.Any(factor => factor is LandmarkFactor seen && state.Belief.Contains(seen.Landmark));
    }
}
