using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Tests.Support;

/// <summary>
/// One Gauss-Newton step from a belief's linearisation points, by MathNet's dense QR: the reference for exactness.
/// </summary>
internal sealed class DenseSolution
{
    private readonly Dictionary<Key, int> offsets = [];
    private readonly Dictionary<Key, Value> points;
    private readonly Vector<double> delta;
    private readonly Matrix<double> covariance;

    public DenseSolution(Belief belief, IReadOnlyCollection<Factor> factors)
    {
        points = belief.Variables.ToDictionary(variable => variable.Key, variable => variable.Value);
        var size = 0;
        foreach (var key in points.Keys)
            (offsets[key], size) = (size, size + key.Dimension);
        var system = Matrix<double>.Build.Dense(factors.Sum(factor => factor.Noise.Dimension), size + 1);
        var row = 0;
        foreach (var factor in factors)
        {
            var rows = Whitened(factor);
            foreach (var (column, target) in Scalars(factor.Keys).Append(size).Index())
                system.SetColumn(target, row, rows.RowCount, rows.Column(column));
            row += rows.RowCount;
        }
        var qr = system.RemoveColumn(size).QR(QRMethod.Thin);
        delta = qr.Solve(system.Column(size));
        var inverse = qr.R.Inverse();
        covariance = inverse.TransposeAndMultiply(inverse);
    }

    public Value Mean(Key key) => points[key].Retract(delta.SubVector(offsets[key], key.Dimension).ToArray());

    public static void AssertExact(Belief belief, IReadOnlyCollection<Factor> factors, double tolerance = 1e-8) =>
        new DenseSolution(belief, factors).AssertEqual(belief, factors, tolerance);

    public void AssertEqual(Belief belief, IReadOnlyCollection<Factor> factors, double tolerance = 1e-8)
    {
        Assert.True(factors.ToHashSet().SetEquals(belief.Factors), "the belief holds other factors than were measured");
        Assert.Equal(factors.Count, belief.Factors.Count());
        Assert.True(
            points.Keys.ToHashSet().SetEquals(factors.SelectMany(factor => factor.Keys)), "a variable has no factor");
        var means = belief.Solve();
        var marginals = belief.MarginalCovariances();
        foreach (var key in points.Keys)
        {
            Assert.InRange(Mean(key).DistanceTo(means[key]), 0, tolerance);
            AssertCovariance([key], marginals[key], tolerance);
        }
        var random = new Random(factors.Count);
        Key[] some = [.. points.Keys.OrderBy(_ => random.Next()).Take(4)];
        AssertCovariance(some, belief.Covariance(some), tolerance);
        Assert.InRange(Mean(some[0]).DistanceTo(belief.Estimate(some[0])), 0, tolerance);
    }

    public Matrix<double> Covariance(Key[] keys)
    {
        var scalars = Scalars(keys).ToArray();
        return Matrix<double>.Build.Dense(scalars.Length, scalars.Length, (i, j) => covariance[scalars[i], scalars[j]]);
    }

    private void AssertCovariance(Key[] keys, double[,] actual, double tolerance)
    {
        var expected = Covariance(keys);
        Assert.InRange(
            (expected - Matrix<double>.Build.DenseOfArray(actual)).FrobeniusNorm() / expected.FrobeniusNorm(),
            0,
            tolerance);
    }

    private IEnumerable<int> Scalars(IEnumerable<Key> keys) =>
        keys.SelectMany(key => Enumerable.Range(offsets[key], key.Dimension));

    private Matrix<double> Whitened(Factor factor)
    {
        int rows = factor.Noise.Dimension, columns = factor.Keys.Sum(key => key.Dimension);
        double[] error = new double[rows], jacobian = new double[rows * columns];
        factor.Evaluate([.. factor.Keys.Select(key => points[key])], error, jacobian);
        var raw = Matrix<double>.Build.Dense(
            rows, columns + 1, (i, j) => j < columns ? jacobian[i * columns + j] : -error[i]);
        var whitened =
            Matrix<double>.Build.Dense(rows, rows, [.. factor.Noise.Information]).Cholesky().Factor.Transpose() * raw;
        var squared = whitened.Column(columns).DotProduct(whitened.Column(columns));
        return whitened * double.Sqrt(factor.Noise.Loss?.Weight(squared) ?? 1);
    }
}
