using MathNet.Numerics.Distributions;
using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>By what a factor names: several poses, one pose, or anything else.</summary>
internal enum FactorSort
{
    Closure,
    Fix,
    Sighting,
}

/// <summary>How many factors of one sort a robust loss has accepted and rejected.</summary>
internal readonly record struct VerdictCount(long Accepted, long Rejected)
{
    public long All => Accepted + Rejected;

    public bool MostAreRejected => Rejected > Accepted;

    public static VerdictCount operator +(VerdictCount a, VerdictCount b) => new(a.Accepted + b.Accepted, a.Rejected + b.Rejected);
}

/// <summary>
/// What robust losses have made of some factors. Under a kernel, one counts as rejected if Gaussian noise would give so large
/// an error less than once in a thousand times: the estimate does not follow it.
/// </summary>
internal readonly record struct Verdicts(VerdictCount Closures, VerdictCount Fixes, VerdictCount Sightings)
{
    private const double Confidence = 0.999;

    private static readonly double[] Limits = [.. Enumerable.Range(1, Manifold.MaxDimension).Select(LimitFor)];

    public VerdictCount Total => Closures + Fixes + Sightings;

    /// <summary>For the user, if the loss is more likely at fault than the measurements.</summary>
    public string? Warning => WarningOf(Closures, "loop closures") ?? WarningOf(Fixes, "fixes");

    public static Verdicts operator +(Verdicts a, Verdicts b) => new(a.Closures + b.Closures, a.Fixes + b.Fixes, a.Sightings + b.Sightings);

    /// <summary>Of those of the factors that have a loss. A graduated one among them is accepted.</summary>
    public static Verdicts Of(IEnumerable<Factor> factors, IReadOnlyDictionary<Key, Value> values) =>
        Of(factors.Where(factor => factor.Noise.Loss is not null), factor => factor.IsJudged || Fits(factor, values));

    public static Verdicts Of(IEnumerable<Factor> factors, Func<Factor, bool> isAccepted)
    {
        Verdicts verdicts = default;
        foreach (var factor in factors)
        {
            VerdictCount one = isAccepted(factor) ? new(1, 0) : new(0, 1);
            verdicts += factor.Sort switch
            {
                FactorSort.Closure => new(one, default, default),
                FactorSort.Fix => new(default, one, default),
                _ => new Verdicts(default, default, one),
            };
        }
        return verdicts;
    }

    /// <summary>Whether a kernel accepts the factor.</summary>
    public static bool Fits(Factor factor, IReadOnlyDictionary<Key, Value> values)
    {
        var rows = factor.Noise.Dimension;
        return factor.SquaredError(values) <= (rows <= Limits.Length ? Limits[rows - 1] : LimitFor(rows));
    }

    private static string? WarningOf(VerdictCount count, string what) => count.MostAreRejected
        ? $"the robust loss rejected {count.Rejected:N0} of {count.All:N0} {what}, so the map may be far off. After much drift a "
            + "loss rejects true ones too; check their sigmas and the odometry's, or compare with a run that has no loss"
        : null;

    private static double LimitFor(int dimension) => ChiSquared.InvCDF(dimension, Confidence);
}
