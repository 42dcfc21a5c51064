using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Anticipation;

namespace Rub.Math.Reuse;

/// <summary>What Prepare does about the order of the tree.</summary>
/// <param name="Edit">The elimination to make; null if none is due.</param>
/// <param name="Wanted">What the next step will probably touch.</param>
internal readonly record struct LiftPlan(BeliefEdit? Edit, List<RankedVariable> Wanted, DeferredLiftCost DeferredCost)
{
    // Each step adds its pose to the root. Without lifting, this many may gather there before they are worth an
    // elimination.
    private const int MaxPosesInRoot = 4;

    /// <param name="mustEliminate">Some variables have new linearisation points.</param>
    public static LiftPlan Of(SlamState state, Belief belief, StepStatistics statistics, bool mustEliminate)
    {
        var newest = state.PoseKey;
        if (!state.Options.Lifts || belief is not BayesTree tree)
        {
            var isDue = mustEliminate || NeedsReordering(belief);
            return new(isDue ? new() { Last = [[newest]] } : null, [], default);
        }

        var wanted = LiftedSet.Wanted(statistics, newest);
        List<Key> onTop = [newest];
        var cost = state.DeferredLiftCost.After(tree, wanted, newest, onTop);
        if (!mustEliminate && !cost.CallsForFetching && !cost.CallsForOrdering)
            return new(null, wanted, cost);

        var cliques = LiftedSet.Cliques(newest, wanted, statistics.LaterTargets(belief, newest));
        return mustEliminate || cost.CallsForFetching
            ? new(new() { Last = cliques, Reached = Flattened(cliques) }, wanted, default)
            : new(new() { Last = cliques, Reached = [.. onTop] }, wanted, cost with { ExcessDepth = 0 });
    }

    private static Key[] Flattened(Key[][] cliques)
    {
        List<Key> keys = [];
        foreach (var clique in cliques)
            keys.AddRange(clique.AsSpan());
        return [.. keys];
    }

    private static bool NeedsReordering(Belief belief) =>
        belief is BayesTree { Root: { Form: MarginalForm.Stale } root } tree
        && (tree.HasStaleMarginals || root.FrontalCount > MaxPosesInRoot);
}
