using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse;

internal static class Preparation
{
    private const int MaxAttempts = 4;

    public static SlamState Run(SlamState state, Motion? expected, Func<SlamState, SlamState> reduce)
    {
        if (state.Step < 0)
            return state;
        var options = state.Options;
        var sweeps = !state.IsPrepared && RelinearizationSchedule.IsDue(state);
        if (options.Settle && state is { NeedsRelinearization: true, IsPrepared: false })
            state = Settled(state);
        var reduced = reduce(state);
        var isLagging = reduced != state && options is { Retain.Steps: not null, RelinearizesEveryStep: false };
        state = reduced;
        Variable[] moved = [];
        var belief = state.Belief;
        if (sweeps || isLagging)
        {
            // A lag's reduction eliminates all that it holds, so relinearising it closely costs only that again.
            var threshold = isLagging ? MapSettling.CloseThreshold : options.RelinearizeThreshold;
            belief = belief.BackSubstitute(options.WildfireThreshold, threshold, out moved);
            if (options.Settle && moved.Length > 0)
                state = state.With(state.Unchecked.AfterSweep(belief, moved, threshold));
        }
        var mayWorkAhead = options is { RelinearizesUnchecked: true, RelinearizesEveryStep: false } && !isLagging;
        if (mayWorkAhead && state is { Unchecked.IsNearLimit: true, IsPrepared: false })
            state = AheadOfCheck(state, ref moved);
        var statistics = state.Statistics.Learn(belief, state.PendingAmendments, options);
        if (options.Reuses)
            statistics = statistics.Expect(belief, state, expected?.Delta);

        var lift = LiftPlan.Of(state, belief, statistics, mustEliminate: moved.Length > 0);
        if (lift.Edit is not { } edit)
            return state.Prepared(belief, statistics, lift, moved: [], abandoned: 0);
        var due = moved.Length;
        var prepared = Reeliminate(belief, ref moved, edit);
        return state.Prepared(prepared, statistics, lift, moved, abandoned: due - moved.Length);
    }

    /// <summary>
    /// The next step may have to check the old factors, on the update clock. Relinearising them all now costs about as
    /// much, and leaves nothing to check.
    /// </summary>
    /// <param name="moved">The variables to relinearise.</param>
    private static SlamState AheadOfCheck(SlamState state, ref Variable[] moved)
    {
        var measured = state.Unchecked.MeasuredIn(state);
        if (!measured.IsNearLimit)
            return state.With(measured);
        moved = MapSettling.OffTheirPoints(state.Belief, state.PoseKey);
        return state.With(default(UncheckedCorrection).AfterSweep(state.Belief, moved, MapSettling.CloseThreshold));
    }

    private static SlamState Settled(SlamState state)
    {
        var settling = new MapSettling(state);
        settling.RelinearizeBetweenSteps();
        return settling.Result();
    }

    /// <summary>
    /// Never fails: a variable that cannot be solved at its new point keeps its old one, and leaves the list.
    /// </summary>
    private static Belief Reeliminate(Belief belief, ref Variable[] moved, in BeliefEdit edit)
    {
        for (var attempt = 1; ; attempt++)
        {
            try
            {
                return belief.Apply(edit with { NewPoints = moved });
            }
            catch (UnsolvableException failure)
            {
                if (moved.Length == 0)
                    return belief;
                var others = Array.FindAll(moved, variable => variable.Key != failure.Variable);
                moved = others.Length < moved.Length && attempt < MaxAttempts ? others : [];
            }
        }
    }
}
