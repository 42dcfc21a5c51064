using Rub.Math.Factors;

namespace Rub.Math.Reuse.Outliers;

internal readonly record struct NumberedFactor(long Number, Factor Factor)
{
    public FactorId Id => FactorId.Of(Number, Factor);
}
