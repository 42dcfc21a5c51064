namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>What is carried from one fix to the next.</summary>
internal sealed record FixMemory
{
    public static FixMemory None { get; } = new();

    /// <summary>The newest fix, by its own time.</summary>
    public FixSample? Last { get; init; }

    /// <summary>That of the newest fix.</summary>
    public FixSolution? Solution { get; init; }

    /// <summary>The one before, to which a receiver often returns.</summary>
    public FixSolution? OtherSolution { get; init; }

    /// <summary>Null unless the fixes drift.</summary>
    public BiasHead? Drift { get; init; }

    /// <summary>Null unless they have jumped together, and have neither come back nor been believed yet.</summary>
    public BiasHead? Jump { get; init; }

    /// <summary>For how many fixes in a row a jump has disagreed with the other sensors' motion.</summary>
    public int Disagreements { get; init; }

    /// <inheritdoc cref="BiasChain.Newest"/>
    public int NewestBias { get; init; } = -1;

    /// <summary>The last fixes have jumped, but were left to their loss since they were few.</summary>
    public bool IsSuspect { get; init; }

    /// <summary>For how long fixes with a loss have been far from the robot, without a jump that explains it.</summary>
    public double SecondsOff { get; init; }

    /// <summary>
    /// In seconds: for how long a jump is resisted. It grows while the fixes agree with the other sensors, and is spent
    /// while they have jumped.
    /// </summary>
    public double Agreement { get; init; }

    public FixFindings Findings { get; init; } = new();
}
