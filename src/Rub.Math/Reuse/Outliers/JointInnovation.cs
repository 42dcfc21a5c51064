using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Reuse.Outliers;

/// <summary>The joint Gaussian of the whitened errors of some factors that a tree does not hold.</summary>
internal sealed unsafe class JointInnovation
{
    // With this log variance ratio, only weak factors join the two ends, and how they lie to each other means nothing.
    private const double DisconnectedRatio = 18;

    private readonly int[] starts;
    private readonly double[] errors, covariance, curvatures;
    private readonly RandomMatchModel[] randomMatches;

    private JointInnovation(
        int[] starts, double[] errors, double[] covariance, double[] curvatures, RandomMatchModel[] randomMatches)
    {
        this.starts = starts;
        this.errors = errors;
        this.covariance = covariance;
        this.curvatures = curvatures;
        this.randomMatches = randomMatches;
    }

    public int Rows => errors.Length;

    /// <summary>How many entries of the tree's R it took to compute.</summary>
    public long Entries { get; private init; }

    /// <exception cref="UnsolvableException">A factor's rows are not finite.</exception>
    public static JointInnovation Of(
        BayesTree tree, MarginalizedPoses marginalized, params IReadOnlyList<Factor> factors)
    {
        var points = new LinearizationPoints(tree, []);
        var rows = new LinearFactor[factors.Count];
        var starts = new int[factors.Count + 1];
        for (var i = 0; i < rows.Length; i++)
        {
            rows[i] = LinearFactor.Of(Linearizable(factors[i]), 0, points);
            starts[i + 1] = starts[i] + rows[i].Count;
        }
        var (errors, covariance) = RowProjection.Of(tree, rows, out var entries);
        for (var i = 0; i < rows.Length; i++)
            for (var at = starts[i]; at < starts[i + 1]; at++)
            {
                errors[at] -= rows[i].Rhs(at - starts[i]);
                covariance[at * errors.Length + at]++;
            }
        double[] curvatures = [.. factors.Select(factor => CurvatureOf(factor, tree))];
        RandomMatchModel[] matches = [.. factors.Select(factor => new RandomMatchModel(factor, tree, marginalized))];
        return new(starts, errors, covariance, curvatures, matches) { Entries = entries };
    }

    /// <summary>The form of a factor whose linear model holds best when it is far out.</summary>
    public static Factor Linearizable(Factor factor) => factor is RelativePoseFactor link ? new Twist(link) : factor;

    public JointInnovation Copy() => new(starts, [.. errors], [.. covariance], curvatures, randomMatches);

    /// <summary>Of a factor that has not been conditioned on, given those that have.</summary>
    public InnovationTest TestOf(int factor)
    {
        int first = starts[factor], size = starts[factor + 1] - first, stride = size + 1;
        var block = size <= Manifold.MaxDimension ? stackalloc double[size * stride] : new double[size * stride];
        var curvature = 0.0;
        for (var row = 0; row < size; row++)
        {
            covariance.AsSpan((first + row) * errors.Length + first, size).CopyTo(block[(row * stride)..]);
            block[row * stride + size] = errors[first + row];
            curvature += curvatures[factor] * (Variance(block[row * stride + row]) - 1);
        }
        double squared = 0, logVolume = 0;
        for (var row = 0; row < size; row++)
        {
            var pivot = Variance(block[row * stride + row] + curvature);
            squared += block[row * stride + size] * block[row * stride + size] / pivot;
            logVolume += double.Log(pivot);
            for (var below = row + 1; below < size; below++)
                for (var column = below; column <= size; column++)
                    block[below * stride + column] -=
                        block[row * stride + below] / pivot * block[row * stride + column];
        }
        var logRatio = logVolume / size;
        var isDisconnected = logRatio > DisconnectedRatio;
        var probability = isDisconnected ? 0 : randomMatches[factor].ProbabilityOf(errors.AsSpan(first, size));
        return new(double.IsNaN(squared) ? double.PositiveInfinity : squared, logRatio, probability);
    }

    /// <summary>Takes a factor as true, which moves and narrows what is expected of the others.</summary>
    public void ConditionOn(int factor)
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

    /// <summary>
    /// A pose whose heading is uncertain may be anywhere on an arc, of which the linear model knows only the tangent.
    /// The arc's curvature is this share of what is not known of a fix, in every direction. It shrinks with that, as
    /// other fixes are accepted.
    /// </summary>
    private static double CurvatureOf(Factor factor, BayesTree tree)
    {
        if (factor.Category != FactorCategory.Fix)
            return 0;
        var pose = factor.Keys[0];
        var covariance = tree.Covariance(factor.Keys[0]);
        var axes = pose.Space.PointKind.Dimension;
        var rotationAxis = Enumerable.Range(axes, pose.Dimension - axes).MaxBy(axis => covariance[axis, axis]);
        // Only the part of the position's variance that goes with the heading is an arc. A yaw-invariant motion has
        // none.
        var rotationVariance = covariance[rotationAxis, rotationAxis];
        var coupling = Enumerable.Range(0, axes)
            .Sum(axis => covariance[axis, rotationAxis] * covariance[axis, rotationAxis]);
        var arcVariance = coupling / rotationVariance;
        var positionVariance = Enumerable.Range(0, axes).Sum(axis => covariance[axis, axis]);
        return double.Min(1, 0.75 * rotationVariance) * arcVariance / positionVariance;
    }

    /// <summary>The measurement's own is 1; only rounding can leave less.</summary>
    private static double Variance(double pivot) => double.Max(pivot, 1);

    /// <summary>
    /// A relative pose with its error as a twist. That is linear in any rigid movement of a part of the map, however
    /// far it turns, where the usual error bends.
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
