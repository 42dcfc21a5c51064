using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Repair;

/// <summary>
/// The commonest repair: a motion from a pose in the root to a new one. Only the root changes, so there are no
/// routes to find and no rows to sort, which would take longer than the reflections do.
/// </summary>
internal static unsafe class RootExtension
{
    public static bool Applies(Clique root, in RowChange change) =>
        change is { NewVariables: [var pose], Added: [{ Keys: [var from, var to] } motion], Removed: [], Kept: [] }
        && change is { Visited: [], Record: null, Rhs: null }
        && to == pose.Key && to == change.Last && motion.Count == to.Dimension && root.Keys.Contains(from);

    /// <exception cref="UnsolvableException">The motion does not determine the pose.</exception>
    public static BayesTree Apply(BayesTree tree, Variable[] pose, LinearFactor motion)
    {
        var old = tree.Root!;
        int count = motion.Count, size = old.Size + count, stride = DenseKernels.Stride(size);
        var first = Key.TotalDimension(old.Keys.AsSpan(0, old.Keys.IndexOf(motion.Keys[0])));
        var ofStart = motion.Columns - count;
        var scratch = PerThread<Scratch>.Instance;
        scratch.Reset();
        var rows = scratch.TakeZeros(count * stride);
        var active = scratch.TakeIntegers(size);
        var information = scratch.TakeZeros(count);
        for (var row = 0; row < count; row++)
        {
            // The right-hand side follows the new pose's columns in both.
            for (var column = 0; column <= motion.Columns; column++)
            {
                var target = column < ofStart ? first + column : old.Size + column - ofStart;
                rows[row * stride + target] = motion.Rows[row * motion.Stride + column];
            }
            for (var column = 0; column < count; column++)
                information[column] += rows[row * stride + old.Size + column] * rows[row * stride + old.Size + column];
        }
        for (var column = first; column < size; column++)
            active[column] = count;

        var keys = new Key[old.Keys.Length + 1];
        old.Keys.AsSpan().CopyTo(keys);
        keys[^1] = pose[0].Key;
        var factors = new LinearFactor[old.Factors.Length + 1];
        new ReadOnlySpan<LinearFactor>(old.Factors).CopyTo(factors);
        factors[^1] = motion;
        var parts = new CliqueParts(keys, keys.Length, factors, old.Children, tree.NextSerial);
        var matrix = CliqueRepair.Widened(old, size, size);
        var root = new Clique(parts, size, size, matrix, new double[size], MarginalForm.Stale);
        fixed (double* triangle = matrix)
        {
            DenseKernels.Best.AbsorbRows(triangle, rows, stride, first, size, active, scratch.Take(count), keep: false);
            CliqueRepair.RequireDetermined(root, triangle, old.Size, information);
            for (var row = 0; row < size; row++)
                root.Rhs[row] = triangle[row * stride + size];
        }
        return tree.After(new([root], pose, []), keys.Length, tree.IllConditioned);
    }
}
