using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Retaining;

/// <summary>Takes out of a state what its <see cref="Retention"/> does not keep.</summary>
internal static class Reducer
{
    /// <summary>Never fails: if the belief cannot be solved without them, the variables stay until the next try.</summary>
    /// <param name="isFleeting">Whether a landmark can never be recognised again once it is out of sight.</param>
    public static SlamState Run(SlamState state, Predicate<Key> isFleeting)
    {
        var retain = state.Options.Retain;
        var reduction = state.Reduced is not null ? Reduction.None
            : retain.Steps is { } lag ? LagPolicy.Choose(state, lag)
            : retain.IsMap ? MapPolicy.Choose(state, isFleeting)
            : Reduction.None;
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
        Key[] leaving = [.. reduction.Variables];
        var bench = new Workbench(state.Belief);
        if (state.Options.Retain.IsMap)
            new MapFolding(bench, state, reduction).Run();
        else if (leaving.Length > 0)
            bench.Eliminate(leaving).ForEach(rows => bench.Put(rows, Key.Pose(state.Space, reduction.Horizon)));
        var belief = leaving.Length == 0 ? state.Belief : state.Belief.Apply(bench.Finish(leaving) with { Last = state.LiftedOrder() });
        if (!belief.Estimate(state.PoseKey).IsFinite)
            throw UnsolvableException.Overflow(state.PoseKey);

        var rigid = reduction.Poses.Where(pose => pose.Pull is null).ToDictionary(pose => pose.Step);
        var reanchoring = new Reanchoring(state.Belief, rigid.GetValueOrDefault);
        var docket = state.Docket.Without([.. leaving], reanchoring.TryMove, belief, out var moved, out var forgotten);
        return state.After(new(reduction, bench.Folded, [.. bench.Moved, .. moved], forgotten), belief, docket);
    }
}
