using Rub.Math.Factors;

namespace Rub.Math.Reuse.Outliers;

/// <summary>Factors between the same two stretches of the trajectory, the likeliest first.</summary>
internal sealed record ClosureCluster(IReadOnlyList<NumberedFactor> Members)
{
    /// <summary>
    /// Neighbours may share the cause of their error, as in corridors that look alike, so each adds less than the last.
    /// </summary>
    public double Weight { get; } = Members.Sum(member =>
    {
        var group = Members.Count(other => ClosureClustering.MayBeCorrelated(member.Factor, other.Factor));
        return ClosureClustering.WeightOf(group) / group;
    });

    /// <summary>
    /// In parts of up to so many that came one after the other. Each stands or falls with its likeliest.
    /// </summary>
    public IEnumerable<ClosureClusterPart> Parts(int size)
    {
        foreach (var part in Members.Index().OrderBy(member => member.Item.Number).Chunk(size))
        {
            var likeliest = part.MinBy(member => member.Index).Item.Factor;
            var hypothesis = new InlierHypothesis(likeliest, Weight, (double)part.Length / Members.Count);
            yield return new(this, [.. part.Select(member => member.Item.Id)], hypothesis);
        }
    }
}

internal sealed record ClosureClusterPart(ClosureCluster Whole, FactorId[] Ids, InlierHypothesis Hypothesis);
