using System.Numerics;
using Rub.Math.Factors;

namespace Rub.Math.Reuse;

/// <summary>
/// Says when Prepare sweeps the map: back-substitutes, and relinearises what has moved, as iSAM2's fluid
/// relinearisation does. Nearly every loop closure moves nearly all of a map a little, so a sweep costs as much as
/// hundreds of updates, and one does for many steps. The schedule depends only on what was measured, not on the tree's
/// order, so every method keeps it alike.
/// </summary>
internal static class RelinearizationSchedule
{
    // Between two regular sweeps come about so many factors, and at least so many steps.
    private const int Factors = 128, MinSteps = 4;

    // A young map is cheap to sweep, and still moves much: no more than this part of its steps pass without.
    private const int YoungMap = 8;

    // In metres and radians: a pose that is this far from its linearisation point shows that the map has moved.
    private const double LargeTranslation = 1, LargeRotation = 0.05;

    public static bool IsDue(SlamState state)
    {
        if (state.Options.RelinearizesEveryStep || state.NeedsRelinearization || state.PendingAmendments.IsEmpty)
            return true;
        if (state.PendingAmendments.Peek().Pose is not { } start)
            return true;
        var forFactors = long.Max(MinSteps, Factors * (state.Step + 1L) / long.Max(1, state.NextFactorNumber));
        var maxInterval = long.Min(forFactors, int.Min(state.Step / YoungMap, state.Window));
        // A power of two, so that a change in the interval puts no sweep off for long.
        var interval = 1 << BitOperations.Log2((ulong)maxInterval);
        var sinceRegular = state.Step % interval;
        if (sinceRegular == 0 || (start.Value.Position - state.Pose.Position).Length >= LargeTranslation)
            return true;
        var isWorthALook = sinceRegular % MinSteps == 0 || start.Value.AngleTo(state.Pose) >= LargeRotation / 5;
        return isWorthALook && HasDrifted(state, state.Step - sinceRegular);
    }

    /// <summary>
    /// Many small corrections add up to a large one, which shows in a pose that was there before them all.
    /// </summary>
    private static bool HasDrifted(SlamState state, int step)
    {
        var key = Key.Pose(state.Space, step);
        if (!state.Belief.Contains(key))
            return true;
        var point = state.Belief.PointOf(key);
        var estimate = state.Belief.Estimate(key);
        var translation = (point.Position - estimate.Position).Length;
        return translation >= LargeTranslation || point.AngleTo(estimate) >= LargeRotation;
    }
}
