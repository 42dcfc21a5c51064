using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Tree;

/// <summary>Σ = YᵀY with Y = R⁻ᵀE, where E picks the variables. Y is zero outside their paths to the root.</summary>
internal sealed unsafe class JointCovariance
{
    private readonly Scratch scratch = new();
    private readonly CliquePaths paths = new();
    private readonly ColumnLayout layout = new();

    public static double[,] Of(BayesTree tree, ReadOnlySpan<Key> keys)
    {
        var self = PerThread<JointCovariance>.Instance;
        try
        {
            return self.Compute(tree, keys);
        }
        finally
        {
            self.paths.Clear();
        }
    }

    private double[,] Compute(BayesTree tree, ReadOnlySpan<Key> keys)
    {
        foreach (var key in keys)
        {
            _ = tree.LinearizationPoint(key);
            paths.AddPath(tree, tree.Index.CliqueOf(key));
        }
        var order = paths.LayOut(layout, out var widest);

        scratch.Reset();
        int count = Key.TotalDimension(keys), length = layout.Size;
        var y = scratch.TakeZeros(checked(count * length));
        var starts = scratch.TakeIntegers(count + 1);
        layout.Map(keys, starts);
        for (var i = 0; i < count; i++)
            y[i * length + starts[i]] = 1;

        var map = scratch.TakeIntegers(widest);
        var g = scratch.Take(widest);
        foreach (var index in order)
        {
            var clique = paths[index];
            layout.Map(clique.Keys, map);
            for (var i = 0; i < count; i++)
                if (starts[i] < map[0] + clique.Pivots)
                    Substitute(clique, map, y + i * length, g);
        }

        var covariance = new double[count, count];
        for (var i = 0; i < count; i++)
            for (var j = i; j < count; j++)
            {
                var from = int.Max(starts[i], starts[j]);
                covariance[i, j] = covariance[j, i] = DenseKernels.Best.Dot(
                    y + i * length + from, y + j * length + from, length - from);
            }
        return covariance;
    }

    /// <summary>Takes one column of Y through a clique, with room for its stride in g.</summary>
    /// <returns>False if the column does not reach the clique.</returns>
    public static bool Substitute(Clique clique, int* map, double* y, double* g)
    {
        if (!new Span<double>(y + map[0], clique.Pivots).ContainsAnyExcept(0.0))
            return false;
        for (var i = 0; i < clique.Stride; i++)
            g[i] = i < clique.Size ? y[map[i]] : 0;
        fixed (double* r = clique.Matrix)
            DenseKernels.Best.ForwardSubstitute(r, clique.Stride, clique.Pivots, g);
        for (var i = 0; i < clique.Size; i++)
            y[map[i]] = g[i];
        return true;
    }
}
