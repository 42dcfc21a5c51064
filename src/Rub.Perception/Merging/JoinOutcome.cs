namespace Rub.Perception.Merging;

/// <summary>Why two graphs were not joined.</summary>
internal enum JoinRefusal
{
    /// <summary>Too few submaps were found that agree with one another.</summary>
    NoOverlap,

    /// <summary>Parts look alike, but laid together each has walls where the other saw none.</summary>
    Contradicted,

    /// <summary>They fit together in more than one way, or their parts do.</summary>
    Ambiguous,
}

/// <param name="Joined">Null if they were not joined; the refusal then says why.</param>
/// <param name="Support">The matches that speak for the join, less those that stray ones cancel.</param>
internal sealed record JoinOutcome(JointGraph? Joined, int Support, JoinRefusal Refusal)
{
    /// <summary>Chance does not explain it, so it need not wait for a fuller map.</summary>
    public bool IsClear => Support >= 2 * Joining.MinMatches;

    public static JoinOutcome Refused(JoinRefusal refusal) => new(null, 0, refusal);
}
