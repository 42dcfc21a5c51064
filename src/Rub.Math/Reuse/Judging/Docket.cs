using Rub.Math.Factors;

namespace Rub.Math.Reuse.Judging;

/// <summary>What a robot remembers of its verdicts, beside the belief that holds the accepted factors.</summary>
internal sealed record Docket
{
    public static Docket Empty { get; } = new();

    /// <summary>By the numbers of their ids. They stay out of the tree, where they would join far parts of the map.</summary>
    public ImmutableSortedDictionary<long, Factor> Rejected { get; init; } = ImmutableSortedDictionary<long, Factor>.Empty;

    /// <summary>Accepted factors that were bold, and that nothing else has borne out yet; the oldest first.</summary>
    public ImmutableList<FactorId> Unconfirmed { get; init; } = [];

    public Gates Gates { get; init; } = Gates.AsStated;

    /// <summary>The sum of <see cref="Ruling.Excused"/>.</summary>
    public long Excused { get; init; }

    /// <summary>How many factors have not fitted.</summary>
    public long Quarrels => Rejected.Count + Excused;

    public bool HasRejected(FactorId id) => Rejected.TryGetValue(id.Number, out var factor) && FactorId.VariableOf(factor) == id.Variable;

    /// <param name="before">The state that the amendment was applied to.</param>
    public Docket After(SlamState before, Amendment amendment, Ruling ruling)
    {
        var rejected = Rejected;
        foreach (var id in amendment.ReplacedIds().Concat(ruling.Reinstated))
            rejected = rejected.Remove(id.Number);
        foreach (var id in ruling.Dismissed)
            rejected = rejected.Add(id.Number, before.Belief.Find(id)!.Source);
        var ids = ruling.Refused.IsEmpty ? [] : ruling.IdsOf(amendment, before.NextFactorNumber);
        foreach (var place in ruling.Refused)
            rejected = rejected.Add(ids[ids.Length - amendment.Added.Length + place].Number, amendment.Added[place]);
        if (!amendment.Dropped.IsEmpty)
            rejected = rejected.RemoveRange(
                rejected.Where(entry => entry.Value.Keys.Any(amendment.Dropped.Contains)).Select(entry => entry.Key));

        HashSet<FactorId> ended = [.. ruling.Confirmed, .. ruling.Dismissed, .. amendment.Removed];
        var unconfirmed = ended.Count == 0 ? Unconfirmed : Unconfirmed.RemoveAll(ended.Contains);
        return new()
        {
            Rejected = rejected,
            Unconfirmed = unconfirmed.AddRange(ruling.Bold),
            Gates = ruling.Gates ?? Gates,
            Excused = Excused + ruling.Excused,
        };
    }
}
