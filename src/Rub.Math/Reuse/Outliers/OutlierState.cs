using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// What a robot remembers of its inlier decisions, beside the belief that holds the accepted factors.
/// </summary>
internal sealed record OutlierState
{
    /// <summary>A robot that does not retain all remembers no more rejected factors than these, the newest.</summary>
    public const int MaxRejected = 1000;

    public static OutlierState Empty { get; } = new();

    /// <summary>
    /// By the numbers of their ids. They stay out of the tree, where they would join far parts of the map.
    /// </summary>
    public ImmutableSortedDictionary<long, Factor> Rejected { get; init; } =
        ImmutableSortedDictionary<long, Factor>.Empty;

    /// <summary>
    /// Accepted factors that could hardly be tested, and that nothing else has confirmed yet; the oldest first.
    /// </summary>
    public ImmutableList<FactorId> Unconfirmed { get; init; } = [];

    public AdaptiveGates Gates { get; init; } = AdaptiveGates.AsStated;

    /// <summary>The sum of <see cref="InlierDecision.BorderlineCount"/>.</summary>
    public long BorderlineCount { get; init; }

    /// <summary>How many rejected factors have been given up for good.</summary>
    public long ForgottenCount { get; init; }

    /// <summary>How many reviews have emptied the <see cref="ReviewBudget"/>. It is not stored.</summary>
    public long ExhaustedReviews { get; init; }

    /// <summary>The sum of <see cref="InlierDecision.UntestedCount"/>. It is not stored.</summary>
    public long UntestedCount { get; init; }

    /// <summary>How many factors have not fitted.</summary>
    public long ConflictCount => Rejected.Count + BorderlineCount + ForgottenCount;

    public bool HasRejected(FactorId id) =>
        Rejected.TryGetValue(id.Number, out var factor) && FactorId.VariableOf(factor) == id.Variable;

    /// <param name="before">The state that the amendment was applied to.</param>
    public OutlierState After(SlamState before, Amendment amendment, InlierDecision decision)
    {
        var rejected = Rejected;
        foreach (var id in amendment.ReplacedIds().Concat(decision.AcceptedLater))
            rejected = rejected.Remove(id.Number);
        foreach (var id in decision.RejectedLater)
            rejected = rejected.Add(id.Number, before.Belief.Find(id)!.Source);
        var ids = decision.RejectedOnArrival.IsEmpty ? [] : decision.IdsOf(amendment, before.NextFactorNumber);
        foreach (var index in decision.RejectedOnArrival)
            rejected = rejected.Add(ids[ids.Length - amendment.Added.Length + index].Number, amendment.Added[index]);
        if (!amendment.Dropped.IsEmpty)
            rejected = rejected.RemoveRange(
                rejected.Where(entry => entry.Value.Keys.Any(amendment.Dropped.Contains)).Select(entry => entry.Key));

        HashSet<FactorId> ended = [.. decision.Confirmed, .. decision.RejectedLater, .. amendment.Removed];
        var unconfirmed = ended.Count == 0 ? Unconfirmed : Unconfirmed.RemoveAll(ended.Contains);
        // What could not be checked before the robot had found itself can be now.
        var needsReview = !amendment.Reinitialized.IsEmpty && !Unconfirmed.IsEmpty;
        return this with
        {
            Rejected = rejected,
            Unconfirmed = unconfirmed.AddRange(decision.Unconfirmed),
            Gates = decision.Gates ?? Gates,
            BorderlineCount = BorderlineCount + decision.BorderlineCount + (needsReview ? 1 : 0),
            UntestedCount = UntestedCount + decision.UntestedCount,
        };
    }

    /// <summary>After a reduction. A decision on a factor that was folded or forgotten is final.</summary>
    /// <param name="move">Moves a rejected factor off the poses that leave, or gives null.</param>
    /// <param name="belief">Without the variables that leave; null if no gated factor has left with them.</param>
    public OutlierState Without(
        HashSet<Key> leaving, Func<Factor, Factor?> move, Belief? belief, out Factor[] moved, out Factor[] forgotten)
    {
        moved = [];
        forgotten = [];
        if (this == Empty)
            return this;
        var rejected = Rejected.ToBuilder();
        var surplus = Rejected.Count - MaxRejected;
        List<Factor> kept = [], lost = [];
        foreach (var (number, factor) in Rejected)
        {
            var next = factor;
            if (surplus > 0)
            {
                surplus--;
                next = null;
            }
            else if (leaving.Overlaps(factor.KeyArray))
                next = move(factor);
            if (next is null || leaving.Overlaps(next.KeyArray))
            {
                rejected.Remove(number);
                lost.Add(factor);
            }
            else if (next != factor)
            {
                rejected[number] = next;
                kept.Add(next);
            }
        }
        moved = [.. kept];
        forgotten = [.. lost];
        return this with
        {
            Rejected = rejected.ToImmutable(),
            Unconfirmed = belief is null ? Unconfirmed : Unconfirmed.RemoveAll(id => belief.Find(id) is null),
            ForgottenCount = ForgottenCount + lost.Count,
        };
    }
}
