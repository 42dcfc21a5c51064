using Rub.Math.Factors;

namespace Rub.Math.Reuse.Outliers;

/// <summary>The verdicts that go with one change. A journal keeps them, so that nothing is judged twice.</summary>
internal sealed record InlierDecision
{
    public static InlierDecision None { get; } = new();

    /// <summary>
    /// The places in <see cref="Amendment.Added"/> of those that stay out. They are numbered after the others.
    /// </summary>
    public ImmutableArray<int> RejectedOnArrival { get; init; } = [];

    /// <summary>Factors that leave the belief.</summary>
    public ImmutableArray<FactorId> RejectedLater { get; init; } = [];

    /// <summary>Rejected factors that enter it.</summary>
    public ImmutableArray<FactorId> AcceptedLater { get; init; } = [];

    /// <summary>Factors that become <see cref="OutlierState.Unconfirmed"/>.</summary>
    public ImmutableArray<FactorId> Unconfirmed { get; init; } = [];

    /// <summary>Those that cease to be.</summary>
    public ImmutableArray<FactorId> Confirmed { get; init; } = [];

    /// <summary>
    /// How many are in only by the allowance for drift. That just calls for a review, so no journal keeps it.
    /// </summary>
    public int BorderlineCount { get; init; }

    /// <summary>Null if they stay as they were.</summary>
    public AdaptiveGates? Gates { get; init; }

    public bool HasReversals => RejectedLater.Length + AcceptedLater.Length > 0;

    /// <summary>The ids of an amendment's new factors, in their order.</summary>
    public ImmutableArray<FactorId> IdsOf(Amendment amendment, long firstNumber)
    {
        var motions = amendment.Motion is null ? 0 : 1;
        long admitted = firstNumber,
            refused = firstNumber + motions + amendment.Added.Length - RejectedOnArrival.Length;
        var places = RejectedOnArrival.ToHashSet();
        return [.. amendment.NewFactors
            .Select((factor, at) => FactorId.Of(places.Contains(at - motions) ? refused++ : admitted++, factor))];
    }
}
