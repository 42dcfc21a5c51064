using CSparse;
using CSparse.Double;
using CSparse.Double.Factorization;
using CSparse.Ordering;
using CSparse.Storage;
using Rub.Math.Factors;

namespace Rub.Math.Inference.Batch;

/// <summary>
/// The normal equations of some linear factors, factorised from scratch by CSparse. It shares no arithmetic with the
/// tree.
/// </summary>
internal sealed class SparseSystem
{
    private readonly Dictionary<Key, int> offsets = [];
    private readonly CompressedColumnStorage<double> jacobian;
    private readonly double[] rhs;
    private readonly SparseCholesky cholesky;

    // CSparse solves in a buffer of the factorisation's own.
    private readonly Lock solving = new();

    /// <exception cref="UnsolvableException">The system is singular.</exception>
    public SparseSystem(IReadOnlyList<Key> keys, IReadOnlyCollection<LinearFactor> factors)
    {
        foreach (var key in keys)
        {
            offsets.Add(key, Size);
            Size += key.Dimension;
        }
        (jacobian, rhs) = Stack(factors);
        try
        {
            cholesky = SparseCholesky.Create(jacobian.Transpose().Multiply(jacobian), Permutation(keys, factors));
        }
        // CSparse reports a matrix that is not positive definite with the base type, and does not say where.
        catch (Exception error) when (error.GetType() == typeof(Exception))
        {
            throw UnsolvableException.Undetermined(keys[^1]);
        }
    }

    public int Size { get; }

    public int OffsetOf(Key key) =>
        offsets.TryGetValue(key, out var offset)
            ? offset
            : throw new KeyNotFoundException($"{key} is not in the belief");

    /// <summary>The least-squares solution.</summary>
    public double[] Solve(int refinements) => Solve(rhs, new double[Size], refinements);

    public double[,] Covariance(ReadOnlySpan<Key> keys, int refinements)
    {
        var scalars = keys.ToArray().SelectMany(key => Enumerable.Range(OffsetOf(key), key.Dimension)).ToArray();
        var covariance = new double[scalars.Length, scalars.Length];
        for (var i = 0; i < scalars.Length; i++)
        {
            var unit = new double[Size];
            unit[scalars[i]] = 1;
            var column = Solve(new double[rhs.Length], unit, refinements);
            for (var j = 0; j < scalars.Length; j++)
                covariance[j, i] = column[scalars[j]];
        }
        return covariance;
    }

    /// <summary>
    /// Solves AᵀA x = Aᵀb + extra. Each refinement takes its residual from A, which wins back what squaring A lost.
    /// </summary>
    private double[] Solve(double[] b, double[] extra, int refinements)
    {
        double[] x = new double[Size], correction = new double[Size];
        for (var pass = 0; pass <= refinements; pass++)
        {
            double[] residual = [.. b], gradient = [.. extra];
            jacobian.Multiply(-1, x, 1, residual);
            jacobian.TransposeMultiply(1, residual, 1, gradient);
            lock (solving)
                cholesky.Solve(gradient, correction);
            for (var i = 0; i < Size; i++)
                x[i] += correction[i];
        }
        return x;
    }

    private (CompressedColumnStorage<double>, double[]) Stack(IReadOnlyCollection<LinearFactor> factors)
    {
        var b = new double[factors.Sum(factor => factor.Count)];
        var entries = new CoordinateStorage<double>(
            b.Length, Size, factors.Sum(factor => factor.Count * factor.Columns));
        var next = 0;
        foreach (var factor in factors)
            for (var row = 0; row < factor.Count; row++, next++)
            {
                var at = row * factor.Stride;
                foreach (var key in factor.Keys)
                    for (int column = offsets[key], end = column + key.Dimension; column < end; column++)
                        entries.At(next, column, factor.Rows[at++]);
                b[next] = factor.Rhs(row);
            }
        return (SparseMatrix.OfIndexed(entries), b);
    }

    /// <summary>AMD on the graph of variables, spelt out for their scalars.</summary>
    private int[] Permutation(IReadOnlyList<Key> keys, IReadOnlyCollection<LinearFactor> factors)
    {
        var numbers = keys.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
        var adjacency = new CoordinateStorage<double>(keys.Count, keys.Count, 4 * factors.Count);
        foreach (var factor in factors)
            foreach (var first in factor.Keys)
                foreach (var second in factor.Keys)
                    adjacency.At(numbers[first], numbers[second], 1);
        var order = AMD.Generate(SparseMatrix.OfIndexed(adjacency), ColumnOrdering.MinimumDegreeAtPlusA);
        return [.. order.Take(keys.Count)
            .SelectMany(number => Enumerable.Range(offsets[keys[number]], keys[number].Dimension))];
    }
}
