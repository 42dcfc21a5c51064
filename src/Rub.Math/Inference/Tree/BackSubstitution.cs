using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Tree;

/// <summary>Solves a tree's conditionals from the root down.</summary>
internal sealed unsafe class BackSubstitution
{
    private readonly Scratch scratch = new();
    private readonly PartialSolution solved = new();
    private readonly KeySet changed = new();
    private readonly List<Clique> pending = [];
    private readonly List<Variable> moved = [];

    // Stands for the tree that is solved in part, without keeping it alive: every root has a d of its own.
    private double[]? solvedRoot;

    /// <summary>
    /// Solves only the cliques from the root to the variable's, and of those only the ones that the last calls have
    /// not.
    /// </summary>
    public static Value Estimate(BayesTree tree, Key key, in Value point)
    {
        var self = PerThread<BackSubstitution>.Instance;
        var root = tree.Root!;
        if (root.Keys[^1] != key)
            return point.Retract(self.SolvePath(tree, key));
        self.scratch.Reset();
        var first = root.Size - key.Dimension;
        var x = self.scratch.Take(root.Stride);
        new Span<double>(x + root.Size, root.Stride - root.Size).Clear();
        fixed (double* r = root.Matrix, d = root.Rhs)
            DenseKernels.Best.BackSubstitute(r, root.Stride, first, root.Pivots, d, x);
        return point.Retract(new(x + first, key.Dimension));
    }

    /// <summary>
    /// Solves the cliques built since the last time, and goes on below them only while a separator has changed by the
    /// threshold. A smaller change is not stored, so that it can add up to one that is passed on. But a clique is
    /// solved from its separator's exact values, not the stored ones: a heading that is off by the threshold would
    /// swing a long chain by metres, and have all of it relinearised for nothing.
    /// </summary>
    public static KeyTable<Tangent> Wildfire(
        BayesTree tree, double threshold, double relinearize, out Variable[] moved) =>
        PerThread<BackSubstitution>.Instance.Spread(tree, threshold, relinearize, out moved);

    /// <summary>Every variable's exact mean.</summary>
    public static Dictionary<Key, Value> Solve(BayesTree tree)
    {
        var self = PerThread<BackSubstitution>.Instance;
        var solved = self.Restart(tree);
        foreach (var clique in tree.Cliques)
            solved.Add(clique);
        var values = new Dictionary<Key, Value>(solved.Layout.Keys.Length);
        foreach (var key in solved.Layout.Keys)
            values.Add(key, tree.PointOf(key).Retract(solved[key]));
        return values;
    }

    private PartialSolution Restart(BayesTree tree)
    {
        solved.Clear();
        solvedRoot = tree.Root?.Rhs;
        return solved;
    }

    private ReadOnlySpan<double> SolvePath(BayesTree tree, Key wanted)
    {
        if (solvedRoot != tree.Root!.Rhs)
            Restart(tree);
        pending.Clear();
        var clique = tree.Index.CliqueOf(wanted);
        while (clique is not null && !solved.Has(clique))
        {
            pending.Add(clique);
            clique = tree.ParentOf(clique);
        }
        for (var i = pending.Count - 1; i >= 0; i--)
            solved.Add(pending[i]);
        pending.Clear();
        return solved[wanted];
    }

    private KeyTable<Tangent> Spread(
        BayesTree tree, double threshold, double relinearize, out Variable[] movedVariables)
    {
        var stored = tree.Index.Deltas;
        var deltas = stored.ToBuilder();
        pending.Clear();
        Restart(tree);
        changed.Clear();
        moved.Clear();
        if (tree.Root is { } root)
            pending.Add(root);
        while (pending.Count > 0)
        {
            var clique = pending[^1];
            pending.RemoveAt(pending.Count - 1);
            var x = solved.Add(clique);
            foreach (var key in clique.Frontals)
            {
                ref readonly var old = ref stored[key];
                Tangent delta = default;
                double change = 0, size = 0;
                for (var i = 0; i < key.Dimension; i++)
                {
                    delta[i] = x[i];
                    change = double.MaxNative(change, double.Abs(x[i] - old[i]));
                    size = double.MaxNative(size, double.Abs(x[i]));
                }
                x = x[key.Dimension..];
                if (change < threshold)
                    continue;
                deltas.Set(key, delta);
                changed.Add(key);
                if (size >= relinearize)
                    moved.Add(new(key, tree.PointOf(key).Retract(delta)));
            }
            foreach (var child in clique.Children)
                if (threshold == 0 || child.Serial > tree.SolvedThrough || changed.ContainsAny(child.Separator))
                    pending.Add(child);
        }
        movedVariables = [.. moved];
        return deltas.Current;
    }
}
