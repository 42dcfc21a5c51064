using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Judging;

/// <summary>What a robot remembers of its verdicts, beside the belief that holds the accepted factors.</summary>
internal sealed record Docket
{
    /// <summary>A robot that does not retain all remembers no more rejected factors than these, the newest.</summary>
    public const int MostRejected = 1000;

    public static Docket Empty { get; } = new();

    /// <summary>By the numbers of their ids. They stay out of the tree, where they would join far parts of the map.</summary>
    public ImmutableSortedDictionary<long, Factor> Rejected { get; init; } = ImmutableSortedDictionary<long, Factor>.Empty;

    /// <summary>Accepted factors that were bold, and that nothing else has borne out yet; the oldest first.</summary>
    public ImmutableList<FactorId> Unconfirmed { get; init; } = [];

    public Gates Gates { get; init; } = Gates.AsStated;

    /// <summary>The sum of <see cref="Ruling.Excused"/>.</summary>
    public long Excused { get; init; }

    /// <summary>How many rejected factors have been given up for good.</summary>
    public long Forgotten { get; init; }

    /// <summary>How many factors have not fitted.</summary>
    public long Quarrels => Rejected.Count + Excused + Forgotten;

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
        return this with
        {
            Rejected = rejected,
            Unconfirmed = unconfirmed.AddRange(ruling.Bold),
            Gates = ruling.Gates ?? Gates,
            // What could not be checked before the robot had found itself can be now.
            Excused = Excused + ruling.Excused + (amendment.Reseeded.IsEmpty || Unconfirmed.IsEmpty ? 0 : 1),
        };
    }

    /// <summary>After a reduction. A verdict on a factor that was folded or forgotten is final.</summary>
    /// <param name="move">Moves a rejected factor off the poses that leave, or gives null.</param>
    /// <param name="belief">Without the variables that leave.</param>
    public Docket Without(HashSet<Key> leaving, Func<Factor, Factor?> move, Belief belief, out Factor[] moved, out Factor[] forgotten)
    {
        (moved, forgotten) = ([], []);
        if (this == Empty)
            return this;
        var (rejected, surplus) = (Rejected.ToBuilder(), Rejected.Count - MostRejected);
        List<Factor> kept = [], lost = [];
        foreach (var (number, factor) in Rejected)
        {
            var next = surplus-- > 0 ? null : leaving.Overlaps(factor.KeyArray) ? move(factor) : factor;
            if (next is null || leaving.Overlaps(next.KeyArray))
            {
                rejected.Remove(number);
                lost.Add(factor);
            }
            else if (next != factor)
                kept.Add(rejected[number] = next);
        }
        (moved, forgotten) = ([.. kept], [.. lost]);
        return this with
        {
            Rejected = rejected.ToImmutable(),
            Unconfirmed = Unconfirmed.RemoveAll(id => belief.Find(id) is null),
            Forgotten = Forgotten + lost.Count,
        };
    }
}
