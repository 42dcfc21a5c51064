using System.Numerics;

namespace Rub.Math.Reuse;

/// <summary>
/// Says when Prepare sweeps the map: back-substitutes, and relinearises what has moved. Nearly every loop closure moves nearly
/// all of a map a little, so a sweep costs as much as hundreds of updates, and one does for many steps. The schedule depends
/// only on what was measured, so every method keeps it alike, and so does a robot that was restored.
/// </summary>
internal static class SweepSchedule
{
    // Between two sweeps come about so many factors, and at least so many steps.
    private const int Factors = 128, LeastSteps = 4;

    // A young map is cheap to sweep, and still moves much: no more than this part of its steps pass without.
    private const int YoungMap = 8;

    // In metres or radians. A step that corrects its pose by this much has moved the map behind it too.
    private const double LargeCorrection = 1;

    public static bool IsDue(SlamState state)
    {
        if (state.Options.SweepsEveryStep || state.IsRestless || state.Unlearnt.IsEmpty || state.Unlearnt.Peek() is not { Pose: { } start })
            return true;
        var forFactors = long.Max(LeastSteps, Factors * (state.Step + 1L) / long.Max(1, state.NextFactorNumber));
        // A power of two, so that a change in the interval puts no sweep off for long.
        var interval = 1 << BitOperations.Log2((ulong)long.Min(forFactors, state.Step / YoungMap));
        return state.Step % interval == 0 || start.Value.DistanceTo(state.Pose) >= LargeCorrection;
    }
}
