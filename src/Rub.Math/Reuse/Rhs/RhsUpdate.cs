using Rub.Math.Collections;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Reuse.Rhs;

/// <summary>
/// Puts the real measurements in place of the kept predictions. It goes once along the paths from their cliques to the
/// root, and gives each clique a new d and a new linear term for its marginal; every matrix is shared.
/// </summary>
internal abstract class RhsUpdate
{
    private readonly CliquePaths paths = new();
    private readonly Buckets keptIn = new(), childrenOf = new();
    private int[] holders = [], builtAt = [];

    protected Scratch Scratch { get; } = new();

    /// <summary>
    /// The "only observations" methods start from the planner's right-hand side, so they leave alone any factor that came
    /// as predicted, as the motion does.
    /// </summary>
    protected abstract bool OnlyObservations { get; }

    public static RhsUpdate For(UpdateMethod method) => method switch
    {
        UpdateMethod.Otm => PerThread<OtmUpdate>.Instance,
        UpdateMethod.OtmOo => PerThread<OtmOoUpdate>.Instance,
        UpdateMethod.Du => PerThread<DuUpdate>.Instance,
        _ => PerThread<DuOoUpdate>.Instance,
    };

    public BayesTree Apply(BayesTree tree, ReadOnlySpan<KeptFactor> kept)
    {
        try
        {
            Route(tree, kept);
            return paths.Count == 0 ? tree : tree.After(new(Rebuild(tree.NextSerial, kept), [], []), 0, tree.IllConditioned);
        }
        finally
        {
            paths.Clear();
        }
    }

    /// <summary>The clique's new <see cref="Clique.Rhs"/>, from its factors and children as they are now, in their old order.</summary>
    protected abstract double[] NewRhs(Clique clique, LinearFactor[] factors, Clique[] children);

    protected virtual MarginalForm NewForm(Clique clique, Clique[] children) => clique.Form;

    private void Route(BayesTree tree, ReadOnlySpan<KeptFactor> kept)
    {
        Buffers.Grow(ref holders, kept.Length);
        for (var i = 0; i < kept.Length; i++)
        {
            var (predicted, real) = kept[i];
            var cameAsPredicted = predicted.Source == real.Source && predicted.Number == real.Number;
            holders[i] = OnlyObservations && cameAsPredicted ? -1 : paths.AddPath(tree, tree.Index.LowestHome(real.Keys)!);
        }
        if (paths.Count == 0)
            return;
        keptIn.Reset(paths.Count, kept.Length);
        for (var i = 0; i < kept.Length; i++)
            if (holders[i] >= 0)
                keptIn.Add(holders[i], i);
        childrenOf.Reset(paths.Count, paths.Count);
        for (var node = 0; node < paths.Count; node++)
            if (paths.ParentOf(node) >= 0)
                childrenOf.Add(paths.ParentOf(node), node);
    }

    private Clique[] Rebuild(long firstSerial, ReadOnlySpan<KeptFactor> kept)
    {
        var built = new Clique[paths.Count];
        Buffers.Grow(ref builtAt, built.Length);
        var position = 0;
        foreach (var node in paths.ChildrenFirst())
        {
            var old = paths[node];
            var factors = keptIn.CountOf(node) == 0 ? old.Factors : [.. old.Factors];
            var hint = factors.Length - 1;
            foreach (var index in keptIn[node])
                Replace(factors, kept[index].Predicted, kept[index].Real, ref hint);
            var children = childrenOf.CountOf(node) == 0 ? old.Children : [.. old.Children];
            hint = children.Length - 1;
            foreach (var child in childrenOf[node])
                Replace(children, paths[child], built[builtAt[child]], ref hint);

            Scratch.Reset();
            var parts = new CliqueParts(old.Keys, old.FrontalCount, factors, children, firstSerial + position);
            built[builtAt[node] = position++] = new(parts, old.Pivots, old.Matrix, NewRhs(old, factors, children), NewForm(old, children));
        }
        return built;
    }

    /// <summary>Searches round from the last find: what is replaced together mostly lies together.</summary>
    private static void Replace<T>(T[] items, T old, T replacement, ref int hint)
        where T : class
    {
        for (var tried = 0; tried < items.Length; tried++, hint = hint + 1 == items.Length ? 0 : hint + 1)
            if (items[hint] == old)
            {
                items[hint] = replacement;
                return;
            }
        throw new InvalidOperationException("a kept factor is not where it should be");
    }
}
