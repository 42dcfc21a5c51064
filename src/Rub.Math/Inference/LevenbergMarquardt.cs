using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference;

/// <summary>Batch optimisation to convergence, with damping.</summary>
public static class LevenbergMarquardt
{
    private const double FirstDamping = 1e-8, MinDamping = 1e-12, MaxDamping = 1e30, FirstGrowth = 8;

    // A promise of this many tolerances that no step kept is a stall, unless it is within the cost's rounding.
    private const double Stalled = 1000, Rounding = 1e-6;

    /// <summary>Never returns a higher cost than that of the start.</summary>
    public static Optimum Minimize(
        IEnumerable<Factor> factors, IReadOnlyDictionary<Key, Value> start, CancellationToken cancellation = default) =>
        MinimizeWith(new(), factors, start, cancellation);

    /// <inheritdoc cref="Minimize"/>
    public static Optimum MinimizeWith(
        MinimizeOptions options, IEnumerable<Factor> factors, IReadOnlyDictionary<Key, Value> start,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        Factor[] all = [.. factors];
        var best = new Optimum(start, Cost(all, start), 0);
        var (damping, growth) = (FirstDamping, FirstGrowth);
        // The most that a step has promised in vain since the last one that was taken.
        var unkept = 0.0;
        for (var iteration = 1; iteration <= options.MaxIterations; iteration++)
        {
            cancellation.ThrowIfCancellationRequested();
            var trial = DampedStep(all, best.Values, damping);
            var (cost, promise) = trial is null ? (double.PositiveInfinity, 0) : (Cost(all, trial.Values), trial.PromisedGain);
            var gain = best.Cost - cost;
            var tolerance = options.AbsoluteTolerance + options.RelativeTolerance * best.Cost;
            best = gain > 0 ? new(trial!.Values, cost, iteration) : best with { Iterations = iteration };
            unkept = gain > 0 ? 0 : double.Max(unkept, promise);
            // Heavy damping makes any step small, so a small step alone does not show an optimum.
            if (double.Abs(gain) <= tolerance && promise <= tolerance)
                return unkept <= Stalled * tolerance + Rounding * (1 + best.Cost) ? best : best with { Reason = StopReason.NoDescent };
            (damping, growth) = gain > 0
                ? (double.Max(damping * DampingChange(gain / promise), MinDamping), FirstGrowth)
                : (damping * growth, 2 * growth);
            if (damping > MaxDamping)
                return best with { Reason = StopReason.NoDescent };
        }
        return best with { Reason = StopReason.IterationLimit };
    }

    /// <summary>Half the sum of squared whitened errors, or of their robust losses.</summary>
    public static double Cost(IEnumerable<Factor> factors, IReadOnlyDictionary<Key, Value> values) =>
        factors.Sum(factor => factor.Cost(values));

    /// <summary>Nielsen's rule: less damping the better the linear model kept its promise, and more if it kept under half.</summary>
    private static double DampingChange(double share) => double.Clamp(1 - double.Pow(2 * share - 1, 3), 0.1, 2);

    /// <summary>Damping is a prior on each variable at its present value.</summary>
    private static Trial? DampedStep(Factor[] factors, IReadOnlyDictionary<Key, Value> values, double damping)
    {
        var noises = Enumerable.Range(1, Manifold.MaxDimension).Select(size => Noise.Isotropic(size, 1 / double.Sqrt(damping))).ToArray();
        Variable[] variables = [.. values.Select(entry => new Variable(entry.Key, entry.Value))];
        var priors = variables.Select(variable => new PriorFactor(variable.Key, variable.Value, noises[variable.Key.Dimension - 1]));
        try
        {
            var tree = (BayesTree)Belief.Empty.Update(variables, [.. factors, .. priors]);
            // The linear model's cost falls by half of |d|², where Rδ = d.
            return new(tree.Solve(), tree.Cliques.Sum(clique => clique.Rhs.Take(clique.Pivots).Sum(d => d * d)) / 2);
        }
        catch (UnsolvableException)
        {
            return null;
        }
    }

    private sealed record Trial(IReadOnlyDictionary<Key, Value> Values, double PromisedGain);
}
