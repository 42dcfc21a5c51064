using Rub.Math.Factors;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// Which gated factors one change accepts and rejects. A journal keeps this, so that nothing is decided twice.
/// </summary>
internal sealed record InlierDecision
{
    public static InlierDecision None { get; } = new();

    /// <summary>
    /// The indices in <see cref="Amendment.Added"/> of those that stay out. They are numbered after the others.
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

    /// <summary>How many of <see cref="RejectedOnArrival"/> the <see cref="FillLimit"/> has kept out.</summary>
    public int UntestedCount { get; init; }

    /// <summary>Null if they stay as they were.</summary>
    public AdaptiveGates? Gates { get; init; }

    public bool HasReversals => RejectedLater.Length + AcceptedLater.Length > 0;

    /// <summary>The ids of an amendment's new factors, in their order.</summary>
    public ImmutableArray<FactorId> IdsOf(Amendment amendment, long firstNumber)
    {
        var motions = amendment.Motion is null ? 0 : 1;
        var nextAccepted = firstNumber;
        var nextRejected = firstNumber + motions + amendment.Added.Length - RejectedOnArrival.Length;
        var rejected = RejectedOnArrival.ToHashSet();
        var ids = ImmutableArray.CreateBuilder<FactorId>(motions + amendment.Added.Length);
        foreach (var factor in amendment.NewFactors)
        {
            var isRejected = rejected.Contains(ids.Count - motions);
            ids.Add(FactorId.Of(isRejected ? nextRejected++ : nextAccepted++, factor));
        }
        return ids.MoveToImmutable();
    }
}
