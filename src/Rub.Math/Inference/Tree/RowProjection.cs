using Rub.Math.Collections;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Tree;

/// <summary>
/// What a tree expects of rows A that it does not hold. With Y = R⁻ᵀAᵀ, which is zero outside the rows' paths to the
/// root, the mean of A δ is Yᵀd and its covariance YᵀY.
/// </summary>
internal sealed unsafe class RowProjection
{
    private readonly Scratch scratch = new();
    private readonly CliquePaths paths = new();
    private readonly ColumnLayout layout = new();

    /// <returns>The mean, and the covariance by rows.</returns>
    public static (double[] Mean, double[] Covariance) Of(BayesTree tree, LinearFactor[] factors) =>
        Of(tree, factors, out _);

    /// <param name="entries">How many entries of R are on the rows' paths.</param>
    public static (double[] Mean, double[] Covariance) Of(BayesTree tree, LinearFactor[] factors, out long entries)
    {
        var self = PerThread<RowProjection>.Instance;
        try
        {
            return self.Compute(tree, factors, out entries);
        }
        finally
        {
            self.paths.Clear();
        }
    }

    private (double[] Mean, double[] Covariance) Compute(BayesTree tree, LinearFactor[] factors, out long entries)
    {
        entries = 0;
        var count = 0;
        foreach (var factor in factors)
        {
            count += factor.Count;
            foreach (var key in factor.Keys)
                paths.AddPath(tree, tree.Index.CliqueOf(key));
        }
        var order = paths.LayOut(layout, out var widest);

        scratch.Reset();
        var y = Scatter(factors, count);
        var mean = new double[count];
        var covariance = new double[count * count];
        int* map = scratch.TakeIntegers(widest), reached = scratch.TakeIntegers(count);
        var room = scratch.Take(widest);
        foreach (var index in order)
        {
            var clique = paths[index];
            entries += (long)clique.Pivots * clique.Size;
            layout.Map(clique.Keys, map);
            for (int row = 0, found = 0; row < count; row++)
            {
                var own = y + (long)row * layout.Size;
                if (!JointCovariance.Substitute(clique, map, own, room))
                    continue;
                reached[found++] = row;
                fixed (double* d = clique.Rhs)
                    mean[row] += DenseKernels.Best.Dot(own + map[0], d, clique.Pivots);
                foreach (var other in new Span<int>(reached, found))
                {
                    var theirs = y + (long)other * layout.Size;
                    var product = DenseKernels.Best.Dot(own + map[0], theirs + map[0], clique.Pivots);
                    covariance[row * count + other] += product;
                    covariance[other * count + row] = covariance[row * count + other];
                }
            }
        }
        return (mean, covariance);
    }

    /// <summary>The factors' rows in the columns of the layout.</summary>
    private double* Scatter(LinearFactor[] factors, int count)
    {
        var y = scratch.TakeZeros(checked(count * layout.Size));
        var target = y;
        foreach (var factor in factors)
        {
            var map = scratch.TakeIntegers(factor.Columns + 1);
            layout.Map(factor.Keys, map);
            for (var row = 0; row < factor.Count; row++, target += layout.Size)
                for (var column = 0; column < factor.Columns; column++)
                    target[map[column]] = factor.Rows[row * factor.Stride + column];
        }
        return y;
    }
}
