using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>Takes out of a state what its <see cref="Retention"/> does not keep.</summary>
internal static class GraphReducer
{
    /// <summary>
    /// Never fails: if the belief cannot be solved without them, the variables stay until the next try.
    /// </summary>
    public static SlamState Run(SlamState state, IRetentionHints guide)
    {
        if (state.Reduced is not null)
            return state;
        var retain = state.Options.Retain;
        var reduction = retain.Steps is { } lag ? FixedLagPolicy.Choose(state, lag, guide)
            : retain.IsMap ? ReducedMapPolicy.Choose(state, guide)
            : Reduction.None;
        var horizon = int.Max(state.Horizon, reduction.Horizon);
        if (guide.IsNonKeyframe(state.Step - 1)
            && NonKeyframePoses.Find(state) is { } passing
            && passing.Anchor >= horizon)
            reduction = reduction with { Horizon = horizon, Poses = reduction.Poses.Add(passing) };
        try
        {
            return Apply(state, reduction);
        }
        catch (UnsolvableException)
        {
            return state.WithReductionAbandoned();
        }
    }

    /// <exception cref="UnsolvableException">The belief would have no unique, finite solution.</exception>
    public static SlamState Apply(SlamState state, Reduction reduction)
    {
        if (ReferenceEquals(reduction, Reduction.None))
            return state;
        var bench = new FactorWorkspace(state.Belief);
        var passing = reduction.NonKeyframe;
        var belief = Marginalize(
            state, passing is null ? reduction : reduction with { Poses = reduction.Poses[..^1] }, bench);
        if (passing is not null)
            belief = NonKeyframePoses.Drop(belief, Key.Pose(state.Space, passing.Step), state.LiftedOrder());
        if (!belief.Estimate(state.PoseKey).IsFinite)
            throw UnsolvableException.Overflow(state.PoseKey);

        var rigid = reduction.Poses.Where(pose => pose.SmootherGain is null).ToDictionary(pose => pose.Step);
        var reanchoring = new Reanchoring(state.Belief, rigid.GetValueOrDefault);
        var docket = state.Outliers.Without(
            [.. reduction.Variables], reanchoring.TryMove, belief, out var moved, out var forgotten);
        return state.After(new(reduction, bench.Folded, [.. bench.Moved, .. moved], forgotten), belief, docket);
    }

    private static Belief Marginalize(SlamState state, Reduction reduction, FactorWorkspace bench)
    {
        Key[] leaving = [.. reduction.Variables];
        if (leaving.Length == 0)
            return state.Belief;
        if (state.Options.Retain.IsMap)
            new Sparsification(bench, state, reduction).Run();
        else
        {
            var oldest = Enumerable.Range(reduction.Horizon, state.Step + 1 - reduction.Horizon)
                .Select(step => Key.Pose(state.Space, step)).First(state.Belief.Contains);
            bench.Eliminate(leaving).ForEach(rows => bench.Put(rows, oldest));
        }
        return state.Belief.Apply(bench.Finish(leaving) with { Last = state.LiftedOrder() });
    }
}
