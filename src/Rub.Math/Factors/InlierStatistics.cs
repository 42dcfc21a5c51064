using MathNet.Numerics.Distributions;
using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>By what a factor names: several poses, one pose, or anything else.</summary>
internal enum FactorCategory
{
    Closure,
    Fix,
    Observation,
}

/// <summary>How many factors of one sort a robust loss has accepted and rejected.</summary>
internal readonly record struct InlierTally(long Accepted, long Rejected)
{
    public long All => Accepted + Rejected;

    public bool IsMajorityRejected => Rejected > Accepted;

    public static InlierTally operator +(InlierTally a, InlierTally b) =>
        new(a.Accepted + b.Accepted, a.Rejected + b.Rejected);
}

/// <summary>
/// What robust losses have made of some factors. Under a kernel, one counts as rejected if Gaussian noise would give so
/// large an error less than once in a thousand times: the estimate does not follow it.
/// </summary>
internal readonly record struct InlierStatistics(InlierTally Closures, InlierTally Fixes, InlierTally Sightings)
{
    private const double Confidence = 0.999;

    private static readonly double[] Limits = [.. Enumerable.Range(1, Manifold.MaxDimension).Select(LimitFor)];

    public InlierTally Total => Closures + Fixes + Sightings;

    /// <summary>For the user, if the loss is more likely at fault than the measurements.</summary>
    public string? Warning => WarningOf(Closures, "loop closures") ?? WarningOf(Fixes, "fixes");

    public static InlierStatistics operator +(InlierStatistics a, InlierStatistics b) =>
        new(a.Closures + b.Closures, a.Fixes + b.Fixes, a.Sightings + b.Sightings);

    /// <summary>Of those of the factors that can be rejected. A gated one among them is accepted.</summary>
    public static InlierStatistics Of(IEnumerable<Factor> factors, IReadOnlyDictionary<Key, Value> values) =>
        Of(factors.Where(factor => factor.CanBeRejected), factor => factor.IsGated || Fits(factor, values));

    public static InlierStatistics Of(IEnumerable<Factor> factors, Func<Factor, bool> isAccepted)
    {
        InlierStatistics statistics = default;
        foreach (var factor in factors)
        {
            InlierTally one = isAccepted(factor) ? new(1, 0) : new(0, 1);
            statistics += factor.Category switch
            {
                FactorCategory.Closure => new(one, default, default),
                FactorCategory.Fix => new(default, one, default),
                _ => new InlierStatistics(default, default, one),
            };
        }
        return statistics;
    }

    /// <summary>Whether a kernel accepts the factor.</summary>
    public static bool Fits(Factor factor, IReadOnlyDictionary<Key, Value> values)
    {
        var rows = factor.Noise.Dimension;
        var limit = rows <= Limits.Length ? Limits[rows - 1] : LimitFor(rows);
        return factor.SquaredError(values) <= factor.Leniency * limit;
    }

    private static string? WarningOf(InlierTally count, string what) => count.IsMajorityRejected
        ? $"the robust loss rejected {count.Rejected:N0} of {count.All:N0} {what}, so the map may be far off. "
            + "After much drift a loss rejects true ones too; check their sigmas and the odometry's, "
            + "or compare with a run that has no loss"
        : null;

    private static double LimitFor(int dimension) => ChiSquared.InvCDF(dimension, Confidence);
}
