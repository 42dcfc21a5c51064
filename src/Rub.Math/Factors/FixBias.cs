namespace Rub.Math.Factors;

/// <summary>The part of a fix's error that it shares with the fixes around it.</summary>
/// <param name="Key">Of a vector in the map's frame, which the fix reads on top of the antenna's position.</param>
/// <param name="Stated">The noise that the fix came with. Its factor has only the white part.</param>
internal sealed record FixBias(Key Key, Noise Stated)
{
    /// <returns>A fix as it was stated, and any other factor as it is.</returns>
    public static Factor RemovedFrom(Factor factor)
    {
        if (InterpolatedFactor.Unwrapped(factor) is not PositionFactor { Bias: { } bias } fix)
            return factor;
        return InterpolatedFactor.WrappedAs(factor, fix.With(bias: null, bias.Stated));
    }
}
