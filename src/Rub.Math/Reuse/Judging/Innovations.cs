using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;
using Rub.Math.Reuse.Retaining;

namespace Rub.Math.Reuse.Judging;

/// <summary>The joint Gaussian of the whitened errors of some factors that a tree does not hold.</summary>
internal sealed unsafe class Innovations
{
    // With this latitude, only faint factors join the two ends, and how they lie to each other means nothing.
    private const double Adrift = 18;

    private readonly int[] starts;
    private readonly double[] errors, covariance;
    private readonly Coincidence[] coincidences;

    private Innovations(int[] starts, double[] errors, double[] covariance, Coincidence[] coincidences) =>
        (this.starts, this.errors, this.covariance, this.coincidences) = (starts, errors, covariance, coincidences);

    /// <exception cref="UnsolvableException">A factor's rows are not finite.</exception>
    public static Innovations Of(BayesTree tree, Past past, params IReadOnlyList<Factor> factors)
    {
        var points = new StepPoints(tree, []);
        var (rows, starts) = (new LinearFactor[factors.Count], new int[factors.Count + 1]);
        for (var i = 0; i < rows.Length; i++)
        {
            rows[i] = LinearFactor.Of(Linearizable(factors[i]), 0, points);
            starts[i + 1] = starts[i] + rows[i].Count;
        }
        var (errors, covariance) = RowProjection.Of(tree, rows);
        for (var i = 0; i < rows.Length; i++)
            for (var at = starts[i]; at < starts[i + 1]; at++)
            {
                errors[at] -= rows[i].Rhs(at - starts[i]);
                covariance[at * errors.Length + at]++;
            }
        var innovations = new Innovations(starts, errors, covariance, [.. factors.Select(factor => new Coincidence(factor, tree, past))]);
        foreach (var (at, factor) in factors.Index())
            if (factor.Sort == FactorSort.Fix)
                innovations.AllowForBending(at, HeadingVariance(tree, factor.Keys[0]));
        return innovations;
    }

    /// <summary>The form of a factor whose linear model holds best when it is far out.</summary>
    public static Factor Linearizable(Factor factor) => factor is RelativePoseFactor link ? new Twist(link) : factor;

    public Innovations Copy() => new(starts, [.. errors], [.. covariance], coincidences);

    /// <summary>Of a factor that has not been taken, given those that have.</summary>
    public Surprise SurpriseOf(int factor)
    {
        int first = starts[factor], size = starts[factor + 1] - first, stride = size + 1;
        var block = size <= Manifold.MaxDimension ? stackalloc double[size * stride] : new double[size * stride];
        for (var row = 0; row < size; row++)
        {
            covariance.AsSpan((first + row) * errors.Length + first, size).CopyTo(block[(row * stride)..]);
            block[row * stride + size] = errors[first + row];
        }
        double squared = 0, logVolume = 0;
        for (var row = 0; row < size; row++)
        {
            var pivot = Variance(block[row * stride + row]);
            squared += block[row * stride + size] * block[row * stride + size] / pivot;
            logVolume += double.Log(pivot);
            for (var below = row + 1; below < size; below++)
                for (var column = below; column <= size; column++)
                    block[below * stride + column] -= block[row * stride + below] / pivot * block[row * stride + column];
        }
        var chance = logVolume / size > Adrift ? 0 : coincidences[factor].ChanceOf(errors.AsSpan(first, size));
        return new(double.IsNaN(squared) ? double.PositiveInfinity : squared, logVolume / size, chance);
    }

    /// <summary>Takes a factor as true, which moves and narrows what is expected of the others.</summary>
    public void Take(int factor)
    {
        var size = errors.Length;
        fixed (double* matrix = covariance)
            for (var taken = starts[factor]; taken < starts[factor + 1]; taken++)
            {
                var pivot = Variance(matrix[taken * size + taken]);
                for (var row = 0; row < size; row++)
                {
                    var share = row == taken ? 0 : matrix[row * size + taken] / pivot;
                    if (share == 0)
                        continue;
                    errors[row] -= share * errors[taken];
                    DenseKernels.Best.AddScaled(matrix + row * size, matrix + taken * size, -share, size);
                }
            }
    }

    private static double HeadingVariance(BayesTree tree, Key pose)
    {
        var covariance = tree.Covariance(pose);
        var axes = pose.Space.PointKind.Dimension;
        return Enumerable.Range(axes, pose.Dimension - axes).Max(axis => covariance[axis, axis]);
    }

    /// <summary>
    /// A pose whose heading is in doubt may be anywhere on an arc, of which the linear model knows only the tangent. This adds the
    /// arc's bend, in every direction.
    /// </summary>
    private void AllowForBending(int factor, double headingVariance)
    {
        var diagonal = Enumerable.Range(starts[factor], starts[factor + 1] - starts[factor]).Select(row => row * (errors.Length + 1));
        var bend = double.Min(1, 0.75 * headingVariance) * diagonal.Sum(at => covariance[at] - 1);
        foreach (var at in diagonal)
            covariance[at] += bend;
    }

    /// <summary>The measurement's own is 1; only rounding can leave less.</summary>
    private static double Variance(double pivot) => double.Max(pivot, 1);

    /// <summary>
    /// A relative pose with its error as a twist. That is linear in any rigid movement of a part of the map, however far it
    /// turns, where the usual error bends.
    /// </summary>
    private sealed class Twist(RelativePoseFactor link) : Factor(link.Noise, link.KeyArray)
    {
        public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
        {
            var relative = values[0].Between(values[1]);
            new RelativePoseFactor(link.From, link.To, relative, Noise).Evaluate(values, error, jacobian);
            link.Measured.Local(relative, error);
        }
    }
}
