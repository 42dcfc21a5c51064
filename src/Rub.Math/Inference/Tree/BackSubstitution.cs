using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Tree;

/// <summary>Solves a tree's conditionals from the root down.</summary>
internal sealed unsafe class BackSubstitution
{
    private readonly Scratch scratch = new();
    private readonly KeySet solvedKeys = new();
    private readonly List<Clique> pending = [];
    private readonly List<Variable> moved = [];
    private Tangent[] solutions = [];

    /// <summary>Solves only the cliques from the root to the variable's.</summary>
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
        Solve(root, first, x);
        return point.Retract(new(x + first, key.Dimension));
    }

    /// <summary>
    /// Solves the cliques built since the last time, and goes on below them only while a separator has changed by the
    /// threshold. A smaller change is not stored, so that it can add up to one that is passed on.
    /// </summary>
    public static PersistentArray<Tangent> Wildfire(BayesTree tree, double threshold, double relinearize, out Variable[] moved) =>
        PerThread<BackSubstitution>.Instance.Spread(tree, threshold, relinearize, out moved);

    private static void Solve(Clique clique, int first, double* x)
    {
        fixed (double* r = clique.Matrix, d = clique.Rhs)
            DenseKernels.Best.BackSubstitute(r, clique.Stride, first, clique.Pivots, d, x);
    }

    private static double* Copy(in Tangent source, int count, double* target)
    {
        for (var i = 0; i < count; i++)
            target[i] = source[i];
        return target + count;
    }

    private static double* Copy(double* source, int count, out Tangent target)
    {
        target = default;
        for (var i = 0; i < count; i++)
            target[i] = source[i];
        return source + count;
    }

    private ReadOnlySpan<double> SolvePath(BayesTree tree, Key wanted)
    {
        pending.Clear();
        solvedKeys.Clear();
        for (var clique = tree.Index.HomeOf(wanted); clique is not null; clique = tree.ParentOf(clique))
            pending.Add(clique);
        for (var i = pending.Count - 1; i >= 0; i--)
        {
            var clique = pending[i];
            scratch.Reset();
            var x = scratch.TakeZeros(clique.Stride);
            var at = x + clique.Pivots;
            foreach (var key in clique.Separator)
                at = Copy(solutions[solvedKeys.IndexOf(key)], key.Dimension, at);
            Solve(clique, 0, x);
            Buffers.Grow(ref solutions, solvedKeys.Count + clique.FrontalCount);
            foreach (var key in clique.Frontals)
                x = Copy(x, key.Dimension, out solutions[solvedKeys.Add(key)]);
        }
        pending.Clear();
        return solutions[solvedKeys.IndexOf(wanted)];
    }

    private PersistentArray<Tangent> Spread(BayesTree tree, double threshold, double relinearize, out Variable[] movedVariables)
    {
        var deltas = tree.Index.Deltas.ToBuilder();
        pending.Clear();
        solvedKeys.Clear();
        moved.Clear();
        if (tree.Root is { } root)
            pending.Add(root);
        while (pending.Count > 0)
        {
            var clique = pending[^1];
            pending.RemoveAt(pending.Count - 1);
            scratch.Reset();
            var x = scratch.TakeZeros(clique.Stride);
            var at = x + clique.Pivots;
            var current = deltas.Current;
            foreach (var key in clique.Separator)
                at = Copy(current[key.Slot], key.Dimension, at);
            Solve(clique, 0, x);

            foreach (var key in clique.Frontals)
            {
                ref readonly var old = ref current[key.Slot];
                double change = 0, size = 0;
                for (var i = 0; i < key.Dimension; i++)
                    (change, size) = (double.MaxNative(change, double.Abs(x[i] - old[i])), double.MaxNative(size, double.Abs(x[i])));
                if (change >= threshold)
                {
                    Copy(x, key.Dimension, out var delta);
                    deltas.Set(key.Slot, delta);
                    solvedKeys.Add(key);
                    if (size >= relinearize)
                        moved.Add(new(key, tree.PointOf(key).Retract(delta)));
                }
                x += key.Dimension;
            }
            foreach (var child in clique.Children)
                if (threshold == 0 || child.Serial > tree.SolvedThrough || solvedKeys.ContainsAny(child.Separator))
                    pending.Add(child);
        }
        movedVariables = [.. moved];
        return deltas.Current;
    }
}
