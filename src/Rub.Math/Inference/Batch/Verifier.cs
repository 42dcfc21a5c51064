using Rub.Math.Factors;

namespace Rub.Math.Inference.Batch;

/// <param name="Mean">The largest absolute difference in any component of any variable.</param>
/// <param name="Covariance">The largest difference in one variable's covariance, relative to its largest entry.</param>
internal readonly record struct Discrepancy(double Mean, double Covariance)
{
    public Discrepancy Max(Discrepancy other) =>
        new(double.Max(Mean, other.Mean), double.Max(Covariance, other.Covariance));
}

/// <summary>Checks a belief against a solve from scratch.</summary>
internal static class Verifier
{
    private const int Refinements = 3;

    /// <summary>
    /// Takes only the linearisation points from the belief: a factor that it lost or kept by mistake shows.
    /// </summary>
    /// <param name="factors">The caller's own record of what was measured.</param>
    public static Discrepancy Compare(Belief belief, IEnumerable<Factor> factors, Key covarianceOf)
    {
        var variables = belief.Variables.ToArray();
        var system = new SparseSystem(
            [.. variables.Select(variable => variable.Key)],
            new LinearizationPoints(belief, []).Linearize([.. factors]));
        var solution = system.Solve(Refinements);
        var estimates = belief.Solve();
        var mean = 0.0;
        foreach (var (key, point) in variables)
            mean = double.Max(
                mean, point.Retract(solution.AsSpan(system.OffsetOf(key), key.Dimension)).DistanceTo(estimates[key]));

        var expected = system.Covariance([covarianceOf], Refinements).Cast<double>().ToArray();
        var differences = expected.Zip(belief.Covariance(covarianceOf).Cast<double>(), (a, b) => double.Abs(a - b));
        return new(mean, differences.Aggregate(double.Max) / expected.Max(double.Abs));
    }
}
