using System.Numerics;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse;

/// <summary>
/// Says when Prepare sweeps the map: back-substitutes, and relinearises what has moved. Nearly every loop closure moves
/// nearly all of a map a little, so a sweep costs as much as hundreds of updates, and one does for many steps.
/// The schedule depends only on what was measured, not on the tree's order, so every method keeps it alike.
/// </summary>
internal static class RelinearizationSchedule
{
    // Between two regular sweeps come about so many factors, and at least so many steps.
    private const int Factors = 128, MinSteps = 4;

    // A young map is cheap to sweep, and still moves much: no more than this part of its steps pass without.
    private const int YoungMap = 8;

    // In metres and radians: a pose that is this far from its linearisation point shows that the map has moved.
    private const double LargeShift = 1, LargeTurn = 0.05;

    public static bool IsDue(SlamState state)
    {
        if (state.Options.RelinearizesEveryStep
            || state.NeedsRelinearization
            || state.PendingAmendments.IsEmpty
            || state.PendingAmendments.Peek() is not { Pose: { } start })
            return true;
        var forFactors = long.Max(MinSteps, Factors * (state.Step + 1L) / long.Max(1, state.NextFactorNumber));
        // A power of two, so that a change in the interval puts no sweep off for long.
        var interval =
            1 << BitOperations.Log2((ulong)long.Min(forFactors, int.Min(state.Step / YoungMap, state.Window)));
        var sinceRegular = state.Step % interval;
        if (sinceRegular == 0 || (start.Value.Position - state.Pose.Position).Length >= LargeShift)
            return true;
        var isWorthALook = sinceRegular % MinSteps == 0 || start.Value.AngleTo(state.Pose) >= LargeTurn / 5;
        return isWorthALook && HasCrept(state, state.Step - sinceRegular);
    }

    /// <summary>
    /// Many small corrections add up to a large one, which shows in a pose that was there before them all.
    /// </summary>
    private static bool HasCrept(SlamState state, int step)
    {
        var key = Key.Pose(state.Space, step);
        if (!state.Belief.Contains(key))
            return true;
        Value point = state.Belief.PointOf(key), estimate = state.Belief.Estimate(key);
        return (point.Position - estimate.Position).Length >= LargeShift || point.AngleTo(estimate) >= LargeTurn;
    }
}
