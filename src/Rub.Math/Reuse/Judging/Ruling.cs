using Rub.Math.Factors;

namespace Rub.Math.Reuse.Judging;

/// <summary>The verdicts that go with one change. A journal keeps them, so that nothing is judged twice.</summary>
internal sealed record Ruling
{
    public static Ruling None { get; } = new();

    /// <summary>The places in <see cref="Amendment.Added"/> of those that stay out. They are numbered after the others.</summary>
    public ImmutableArray<int> Refused { get; init; } = [];

    /// <summary>Factors that leave the belief.</summary>
    public ImmutableArray<FactorId> Dismissed { get; init; } = [];

    /// <summary>Rejected factors that enter it.</summary>
    public ImmutableArray<FactorId> Reinstated { get; init; } = [];

    /// <summary>Factors that become <see cref="Docket.Unconfirmed"/>.</summary>
    public ImmutableArray<FactorId> Bold { get; init; } = [];

    /// <summary>Those that cease to be.</summary>
    public ImmutableArray<FactorId> Confirmed { get; init; } = [];

    /// <summary>How many are in only by the allowance for drift. That just calls for a review, so no journal keeps it.</summary>
    public int Excused { get; init; }

    /// <summary>Null if they stay as they were.</summary>
    public Gates? Gates { get; init; }

    public bool Reverses => Dismissed.Length + Reinstated.Length > 0;

    /// <summary>The ids of an amendment's new factors, in their order.</summary>
    public ImmutableArray<FactorId> IdsOf(Amendment amendment, long firstNumber)
    {
        var motions = amendment.Motion is null ? 0 : 1;
        long admitted = firstNumber, refused = firstNumber + motions + amendment.Added.Length - Refused.Length;
        var places = Refused.ToHashSet();
        return [.. amendment.NewFactors
            .Select((factor, at) => FactorId.Of(places.Contains(at - motions) ? refused++ : admitted++, factor))];
    }
}
