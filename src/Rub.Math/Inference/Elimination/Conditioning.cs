using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// Watches how much of each scalar's information cancels during one elimination: its squared pivot against the largest
/// diagonal that it had in any front.
/// </summary>
internal sealed unsafe class Conditioning
{
    /// <summary>
    /// Below this ratio, Cholesky keeps fewer than nine digits. The rounding of ten thousand cliques adds up to two
    /// more.
    /// </summary>
    private const double Poor = 1e-7;

    /// <summary>Below this ratio, a pivot of QR is rounding.</summary>
    private const double Singular = 1e-26;

    private KeySet variables = new();
    private double[] largest = [];

    public bool IsPoor { get; private set; }

    public void Reset(KeySet eliminated)
    {
        variables = eliminated;
        IsPoor = false;
        Buffers.Grow(ref largest, variables.Count * Manifold.MaxDimension);
        largest.AsSpan(0, variables.Count * Manifold.MaxDimension).Clear();
    }

    public void NoteDiagonal(ReadOnlySpan<Key> keys, double* diagonal, int step)
    {
        foreach (var key in keys)
            foreach (ref var entry in LargestOf(key))
            {
                entry = double.MaxNative(entry, *diagonal);
                diagonal += step;
            }
    }

    /// <returns>The first variable with a pivot that is no more than rounding, if there is one.</returns>
    public Key? NotePivots(ReadOnlySpan<Key> frontals, double* pivot, int step)
    {
        foreach (var key in frontals)
            foreach (var entry in LargestOf(key))
            {
                var square = *pivot * *pivot;
                // Both are false for NaN.
                var isAccurate = square > Poor * entry;
                var isRegular = square > Singular * entry;
                IsPoor |= !isAccurate;
                if (!isRegular)
                    return key;
                pivot += step;
            }
        return null;
    }

    private Span<double> LargestOf(Key key) =>
        largest.AsSpan(variables.IndexOf(key) * Manifold.MaxDimension, key.Dimension);
}
