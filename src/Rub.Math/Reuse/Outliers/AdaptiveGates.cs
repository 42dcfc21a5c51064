using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// Chi-squared gates that adapt to a robot's front ends. Stated sigmas are often wrong by a large factor, either way,
/// so the innovation that an inlier may have follows the errors of the factors that were accepted.
/// </summary>
/// <param name="Scales">
/// By <see cref="FactorCategory"/>: the logarithm of the real variance over the stated one.
/// </param>
/// <param name="InlierCount">A fading count of the closures that were accepted.</param>
/// <param name="OutlierCount">The same of those that were plainly false.</param>
internal sealed record AdaptiveGates(ImmutableArray<double> Scales, double InlierCount, double OutlierCount)
{
    // Real errors have heavy tails: a gate is this many times their median.
    private const double Width = 16;

    // Each accepted error moves the scale up or down, so that it finds the median. The first closures move it most.
    private const double Rate = 0.04, FirstRate = 0.6;

    private const double Fading = 0.99, FirstOdds = 0.05, MaxOdds = 10;

    // A closure is rejected if so many false ones would look as good, for each true one.
    private const double FalseAlarmRate = 0.02;

    // A true closure seldom has a higher probability of being a random match.
    private const double MaxInlierRandomness = 0.2;

    // Only closures are taken to be better than stated. A false fix or sighting that fits its stated sigmas does little
    // harm.
    private static readonly double MinClosureScale = double.Log(0.01), MaxScale = double.Log(30);

    private static readonly double[] Medians =
        [.. Enumerable.Range(1, Manifold.MaxDimension).Select(MedianOfChiSquared)];

    public static AdaptiveGates AsStated { get; } = new([0, 0, 0], 0, 0);

    private double OutlierOdds => double.Min(MaxOdds, (OutlierCount + FirstOdds) / (InlierCount + 1));

    /// <summary>
    /// The χ² that a true factor may have. It narrows only by the root of a small scale, since some are as stated.
    /// </summary>
    public double Of(Factor factor)
    {
        var scale = Scales[(int)factor.Category];
        return Width * StatedMedian(factor) * double.Exp(scale < 0 ? scale / 2 : scale);
    }

    /// <summary>What speaks against a factor. One alone is accepted below 1.</summary>
    public double OutlierScore(Factor factor, InnovationTest test) =>
        test.ChiSquared / Of(factor) + double.Sqrt(test.RandomMatchProbability * OutlierOdds / FalseAlarmRate);

    public AdaptiveGates AfterAccepting(Factor factor, InnovationTest test)
    {
        var category = (int)factor.Category;
        var isClosure = factor.Category == FactorCategory.Closure;
        var rate = isClosure ? double.Max(Rate, FirstRate / (1 + InlierCount)) : Rate;
        var scale = Scales[category];

        // A gate is never widened beyond the stated one in haste: a few false closures would open it for the rest.
        scale = test.ChiSquared > double.Exp(scale) * StatedMedian(factor)
            ? double.Min(scale + rate, double.Max(0, scale + Rate))
            : scale - rate;
        var scales = Scales.SetItem(category, double.Clamp(scale, isClosure ? MinClosureScale : 0, MaxScale));
        return isClosure ? new(scales, Fading * InlierCount + 1, Fading * OutlierCount) : this with { Scales = scales };
    }

    /// <summary>
    /// One that was rejected only because outliers are common does not count as one, or that would feed itself.
    /// </summary>
    public AdaptiveGates AfterRejecting(Factor factor, InnovationTest test)
    {
        if (factor.Category != FactorCategory.Closure)
            return this;
        var isPlainOutlier = test.ChiSquared > Of(factor) || test.RandomMatchProbability > MaxInlierRandomness;
        return isPlainOutlier ? new(Scales, Fading * InlierCount, Fading * OutlierCount + 1) : this;
    }

    private static double MedianOfChiSquared(int dimension) => ChiSquared.InvCDF(dimension, 0.5);

    private static double StatedMedian(Factor factor)
    {
        var rows = factor.Noise.Dimension;
        return factor.Leniency * (rows <= Medians.Length ? Medians[rows - 1] : MedianOfChiSquared(rows));
    }
}
