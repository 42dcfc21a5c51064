using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Inference;

/// <summary>The values at a minimum of the cost, and that cost.</summary>
public sealed record Optimum(IReadOnlyDictionary<Key, Value> Values, double Cost, int Iterations);

/// <summary>Batch optimisation to convergence, with damping.</summary>
public static class LevenbergMarquardt
{
    private const int MaxIterations = 200;
    private const double RelativeTolerance = 1e-11;
    private const double FirstDamping = 1e-8, MinDamping = 1e-12, MaxDamping = 1e16;

    /// <summary>Never returns a higher cost than that of the start.</summary>
    public static Optimum Minimize(
        IEnumerable<Factor> factors, IReadOnlyDictionary<Key, Value> start, CancellationToken cancellation = default)
    {
        Factor[] all = [.. factors];
        var best = new Optimum(start, Cost(all, start), 0);
        var damping = FirstDamping;
        for (var iteration = 1; iteration <= MaxIterations && damping < MaxDamping; iteration++)
        {
            cancellation.ThrowIfCancellationRequested();
            var trial = DampedStep(all, best.Values, damping);
            var gain = best.Cost - (trial is null ? double.PositiveInfinity : Cost(all, trial));
            var settled = double.Abs(gain) <= RelativeTolerance * (best.Cost + RelativeTolerance);
            if (gain > 0)
                best = new(trial!, best.Cost - gain, iteration);
            if (settled)
                break;
            damping = gain > 0 ? double.Max(damping / 10, MinDamping) : damping * 10;
        }
        return best with { Cost = Cost(all, best.Values) };
    }

    /// <summary>Half the sum of squared whitened errors, or of their robust losses.</summary>
    public static double Cost(IEnumerable<Factor> factors, IReadOnlyDictionary<Key, Value> values) =>
        factors.Sum(factor => factor.Cost(values));

    /// <summary>Damping is a prior on each variable at its present value.</summary>
    private static IReadOnlyDictionary<Key, Value>? DampedStep(Factor[] factors, IReadOnlyDictionary<Key, Value> values, double damping)
    {
        var noises = Enumerable.Range(1, ValueKinds.MaxDimension).Select(size => Noise.Isotropic(size, 1 / double.Sqrt(damping))).ToArray();
        Variable[] variables = [.. values.Select(entry => new Variable(entry.Key, entry.Value))];
        var priors = variables.Select(variable => new PriorFactor(variable.Key, variable.Value, noises[variable.Key.Dimension - 1]));
        try
        {
            return Belief.Empty.Update(variables, [.. factors, .. priors]).Solve();
        }
        catch (UnsolvableException)
        {
            return null;
        }
    }
}
