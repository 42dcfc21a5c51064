using Rub.Math.Factors;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// Stand-ins for factors that may be outliers. They say nothing, but keep a part of the map that hangs on them
/// solvable.
/// </summary>
internal static class WeakFactors
{
    private const double Weight = 1e-10;

    public static Factor Of(Factor factor) => factor.WithNoise(factor.Noise.Scaled(Weight));
}
