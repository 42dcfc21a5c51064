using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse.Outliers;

internal static class RejectedFactors
{
    /// <summary>
    /// What a map does not follow, in order of arrival: the gated factors that are rejected, and those that a kernel
    /// has given up.
    /// </summary>
    public static Factor[] Of(SlamState state, IReadOnlyDictionary<Key, Value> values)
    {
        var givenUp = state.Belief.LinearFactors
            .Where(held => held.Source is { CanBeRejected: true, IsGated: false })
            .Where(held => !InlierStatistics.Fits(held.Source, values))
            .Select(held => KeyValuePair.Create(held.Number, held.Source));
        return [.. givenUp.Concat(state.Outliers.Rejected).OrderBy(entry => entry.Key).Select(entry => entry.Value)];
    }

    /// <summary>Relative poses between steps that do not follow each other, other than motions.</summary>
    public static IEnumerable<RelativePoseFactor> ClosuresAmong(IEnumerable<Factor> factors) =>
        factors.OfType<RelativePoseFactor>()
            .Where(link => link.From.IsPose && !link.AsGiven.IsMotion && int.Abs(link.From.Index - link.To.Index) > 1);
}
