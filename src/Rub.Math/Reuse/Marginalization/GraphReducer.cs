using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>Takes out of a state what its <see cref="Retention"/> does not keep.</summary>
internal static class GraphReducer
{
    /// <summary>
    /// Never fails: if the belief cannot be solved without them, the variables stay until the next try.
    /// </summary>
    public static SlamState Run(SlamState state, IRetentionHints hints)
    {
        if (state.Reduced is not null)
            return state;
        var reduction = ChooseByPolicy(state, hints);
        var horizon = int.Max(state.Horizon, reduction.Horizon);
        var nonKeyframe = hints.IsNonKeyframe(state.Step - 1) ? NonKeyframePoses.Find(state) : null;
        if (nonKeyframe is not null && nonKeyframe.Anchor >= horizon)
            reduction = reduction with { Horizon = horizon, Poses = reduction.Poses.Add(nonKeyframe) };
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
        var workspace = new FactorWorkspace(state.Belief);
        var nonKeyframe = reduction.NonKeyframe;
        var marginalized = nonKeyframe is null ? reduction : reduction with { Poses = reduction.Poses[..^1] };
        var belief = Marginalize(state, marginalized, workspace);
        var hasFolded = belief != state.Belief;
        if (nonKeyframe is not null)
            belief = NonKeyframePoses.Drop(belief, Key.Pose(state.Space, nonKeyframe.Step), state.LiftedOrder());
        if (!belief.Estimate(state.PoseKey).IsFinite)
            throw UnsolvableException.Overflow(state.PoseKey);

        var rigid = reduction.Poses.Where(pose => pose.SmootherGain is null).ToDictionary(pose => pose.Step);
        var reanchoring = new Reanchoring(state.Belief, rigid.GetValueOrDefault);
        var outliers = state.Outliers.Without(
            [.. reduction.Variables], reanchoring.TryMove, hasFolded ? belief : null, out var moved, out var forgotten);
        var result = new ReductionResult(reduction, workspace.Folded, [.. workspace.Moved, .. moved], forgotten);
        return state.After(result, belief, outliers);
    }

    private static Reduction ChooseByPolicy(SlamState state, IRetentionHints hints) => state.Options.Retain switch
    {
        { Steps: { } lag } => FixedLagPolicy.Choose(state, lag, hints),
        { IsMap: true } => ReducedMapPolicy.Choose(state, hints),
        _ => Reduction.None,
    };

    private static Belief Marginalize(SlamState state, Reduction reduction, FactorWorkspace workspace)
    {
        Key[] leaving = [.. reduction.Variables];
        if (leaving.Length == 0)
            return state.Belief;
        if (state.Options.Retain.IsMap)
            new Sparsification(workspace, state, reduction).Run();
        else
        {
            var oldest = Enumerable.Range(reduction.Horizon, state.Step + 1 - reduction.Horizon)
                .Select(step => Key.Pose(state.Space, step)).First(state.Belief.Contains);
            workspace.Eliminate(leaving).ForEach(rows => workspace.Put(rows, oldest));
        }
        return state.Belief.Apply(workspace.Finish(leaving) with { Last = state.LiftedOrder() });
    }
}
