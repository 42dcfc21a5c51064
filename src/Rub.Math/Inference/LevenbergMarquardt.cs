using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference;

/// <summary>Batch optimisation to convergence, by Levenberg-Marquardt with Nielsen's rule for the damping.</summary>
public static class LevenbergMarquardt
{
    private const double FirstDamping = 1e-8, MinDamping = 1e-12, MaxDamping = 1e30, FirstGrowth = 8;

    // A promise of this many tolerances that no step kept is a stall, unless it is within the cost's rounding.
    private const double Stalled = 1000, Rounding = 1e-6;

    // The gain of a step of one sigma.
    private const double ShortStep = 0.5;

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
        var damping = options.StartsNear ? 0 : FirstDamping;
        var growth = FirstGrowth;
        // The most that a step has promised in vain since the last one that was taken.
        var unkept = 0.0;
        for (var iteration = 1; iteration <= options.MaxIterations; iteration++)
        {
            cancellation.ThrowIfCancellationRequested();
            var trial = DampedStep(all, best.Values, damping);
            var cost = trial is null ? double.PositiveInfinity : Cost(all, trial.Values);
            var promise = trial?.PromisedGain ?? 0;
            var gain = best.Cost - cost;
            var tolerance = options.AbsoluteTolerance + options.RelativeTolerance * best.Cost;
            best = gain > 0 ? new(trial!.Values, cost, iteration) : best with { Iterations = iteration };
            unkept = gain > 0 ? 0 : double.Max(unkept, promise);
            // Heavy damping makes any step small, so a small step alone does not show an optimum.
            if (double.Abs(gain) <= tolerance && promise <= tolerance)
            {
                var isOptimum = unkept <= Stalled * tolerance + Rounding * (1 + best.Cost);
                return isOptimum ? best : best with { Reason = StopReason.NoDescent };
            }
            var isShortAndAsPromised = gain is > 0 and <= ShortStep && double.Abs(gain - promise) <= tolerance;
            if (damping == 0 && isShortAndAsPromised)
                return best;
            (damping, growth) = NextDamping(damping, growth, gain, promise);
            if (damping > MaxDamping)
                return best with { Reason = StopReason.NoDescent };
        }
        return best with { Reason = StopReason.IterationLimit };
    }

    /// <summary>Half the sum of squared whitened errors, or of their robust losses.</summary>
    public static double Cost(IEnumerable<Factor> factors, IReadOnlyDictionary<Key, Value> values)
    {
        ArgumentNullException.ThrowIfNull(factors);
        var cost = 0.0;
        foreach (var factor in factors)
            cost += factor.Cost(values);
        return cost;
    }

    /// <param name="growth">The factor on the damping after a step that fails. It doubles with each in a row.</param>
    private static (double Damping, double Growth) NextDamping(
        double damping, double growth, double gain, double promise)
    {
        if (damping == 0)
            return (gain > promise / 2 ? 0 : FirstDamping, FirstGrowth);
        if (gain > 0)
            return (double.Max(damping * DampingChange(gain / promise), MinDamping), FirstGrowth);
        return (damping * growth, 2 * growth);
    }

    /// <summary>
    /// Nielsen's rule: less damping the better the linear model kept its promise, and more if it kept under half.
    /// </summary>
    private static double DampingChange(double share) => double.Clamp(1 - double.Pow(2 * share - 1, 3), 0.1, 2);

    private static Trial? DampedStep(Factor[] factors, IReadOnlyDictionary<Key, Value> values, double damping)
    {
        var variables = new Variable[values.Count];
        var count = 0;
        foreach (var (key, value) in values)
            variables[count++] = new(key, value);
        try
        {
            var tree = (BayesTree)Belief.Empty.Update(
                variables, damping == 0 ? factors : [.. factors, .. Priors(variables, damping)]);
            // The linear model's cost falls by half of |d|², where Rδ = d.
            var squared = 0.0;
            foreach (var clique in tree.Cliques)
                foreach (var d in clique.Rhs.AsSpan(0, clique.Pivots))
                    squared += d * d;
            return new(tree.Solve(), squared / 2);
        }
        catch (UnsolvableException)
        {
            return null;
        }
    }

    /// <summary>Damping is a prior on each variable at its present value.</summary>
    private static Factor[] Priors(Variable[] variables, double damping)
    {
        var noises = new Noise?[Manifold.MaxDimension + 1];
        return Array.ConvertAll<Variable, Factor>(
            variables, variable => new PriorFactor(variable.Key, variable.Value, Of(variable.Key)));

        Noise Of(Key key) => noises[key.Dimension] ??= Noise.Isotropic(key.Dimension, 1 / double.Sqrt(damping));
    }

    private sealed record Trial(IReadOnlyDictionary<Key, Value> Values, double PromisedGain);
}
