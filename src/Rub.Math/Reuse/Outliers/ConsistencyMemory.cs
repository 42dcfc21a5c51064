using Rub.Math.Factors;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// Says when a <see cref="ConsistencyCheck"/> is due, and remembers what earlier ones have found, so that each does
/// only what is new. Nothing here is stored: with a new memory, everything is retested.
/// </summary>
internal sealed record ConsistencyMemory
{
    // A review costs about as much as factorising the map, so the pause between two grows with the map: by this part of
    // its steps.
    private const int MinPause = 4, MaxPause = 256;
    private const int PausesInMap = 32;

    // While all that comes fits, so many pauses pass.
    private const int CalmPauses = 8;

    private const int MaxUnconfirmed = 128;

    // So many factors come within a few steps.
    private const int NearNumbers = 16;

    // A decision that has been reversed so often stands, so that reviews come to an end.
    private const int MaxReversals = 6;

    public static ConsistencyMemory New { get; } = new();

    /// <summary>For each rejected factor that has been retested: its outlier score then.</summary>
    public ImmutableDictionary<long, double> RetestScores { get; init; } = ImmutableDictionary<long, double>.Empty;

    /// <summary>
    /// Those of <see cref="OutlierState.Unconfirmed"/> that have been confirmed. The next decision takes them off it.
    /// </summary>
    public ImmutableHashSet<FactorId> Confirmed { get; init; } = [];

    /// <summary>How often reviews have reversed each factor's decision, or tried to.</summary>
    public ImmutableDictionary<long, int> Reversals { get; init; } = ImmutableDictionary<long, int>.Empty;

    /// <summary>Rejected factors for which the accepted ones that conflict with them have been looked for.</summary>
    public ImmutableHashSet<long> SearchedForConflicts { get; init; } = [];

    /// <summary>The conflicting factors that the last review found. The next sets them aside.</summary>
    public ImmutableArray<FactorId> Conflicting { get; init; } = [];

    public ReviewBudget Budget { get; init; } = ReviewBudget.New;

    /// <summary>The last review changed the belief, which may change further decisions.</summary>
    public bool HasReversed { get; init; }

    public int Step { get; init; } = -1;

    /// <summary>The <see cref="OutlierState.ConflictCount"/> of the last review.</summary>
    public long ConflictCount { get; init; }

    /// <summary>The <see cref="EvidenceIn"/> of the last review, and of the last that retested everything.</summary>
    public long EvidenceSeen { get; init; }

    /// <inheritdoc cref="EvidenceSeen"/>
    public long EvidenceAtFullRetest { get; init; }

    /// <summary>How many factors have arrived, other than one motion for each step.</summary>
    public static long EvidenceIn(SlamState state) => state.NextFactorNumber - state.Step;

    public bool HasNewEvidence(SlamState state) => HasReversed || EvidenceIn(state) != EvidenceSeen;

    /// <summary>
    /// Whether a review would have anything new to go by. While all has fitted, there is nothing to decide.
    /// </summary>
    public bool HasWork(SlamState state)
    {
        var hasNews = HasNewEvidence(state) || !Conflicting.IsEmpty;
        var hasManyUnconfirmed = state.Outliers.Unconfirmed.Count - Confirmed.Count > MaxUnconfirmed;
        return hasNews && (state.Outliers.ConflictCount > 0 || hasManyUnconfirmed);
    }

    public bool CanAfford(SlamState state) => Budget.AllowsReviewAt(state);

    public bool MayReverse(long number) => Reversals.GetValueOrDefault(number) < MaxReversals;

    public bool IsDue(SlamState state)
    {
        // A decision is final once its pose has left, so each gets a review or two before.
        var pause = int.Min(int.Clamp(state.Step / PausesInMap, MinPause, MaxPause), int.Max(1, state.Window / 2));
        var isCalm = state.Outliers.ConflictCount == ConflictCount && Conflicting.IsEmpty;
        var isPauseOver = state.Step - Step >= (isCalm ? CalmPauses * pause : pause);
        return HasWork(state) && CanAfford(state) && (HasReversed || isPauseOver || IsContradicted(state.Outliers));
    }

    /// <summary>After a review of this state that changed nothing.</summary>
    public ConsistencyMemory After(SlamState state)
    {
        var kept = state.MayHaveMarginalizedPoses ? WithoutFinalDecisions(state.Outliers) : this;
        return kept with
        {
            Step = state.Step,
            EvidenceSeen = EvidenceIn(state),
            ConflictCount = state.Outliers.ConflictCount,
            HasReversed = false,
        };
    }

    /// <summary>A robot at rest has time for reviews, whatever the last ones cost.</summary>
    public ConsistencyMemory Rested() => this with { Budget = Budget.Rested() };

    /// <summary>The next review retests every rejected factor again.</summary>
    public ConsistencyMemory ForFullRetest() => Rested() with { EvidenceAtFullRetest = 0, HasReversed = true };

    /// <summary>
    /// Whether a fix that nothing could check, as after an outage, has just been followed by two that do not fit. If it
    /// was the false one, the robot is flying off, and that cannot wait.
    /// </summary>
    private bool IsContradicted(OutlierState outliers)
    {
        if (outliers.Unconfirmed.IsEmpty || outliers.ConflictCount <= ConflictCount)
            return false;
        var unconfirmed = outliers.Unconfirmed[^1];
        var rejectedFixes = Enumerable.Range(1, NearNumbers)
            .Select(later => outliers.Rejected.GetValueOrDefault(unconfirmed.Number + later))
            .OfType<Factor>()
            .Where(factor => factor.Category == FactorCategory.Fix);
        return rejectedFixes.Skip(1).Any(fix => fix.NewestStep > Step);
    }

    /// <summary>Without what it knew of factors that have been folded or forgotten.</summary>
    private ConsistencyMemory WithoutFinalDecisions(OutlierState outliers) => this with
    {
        RetestScores = RetestScores.RemoveRange(
            RetestScores.Keys.Where(number => !outliers.Rejected.ContainsKey(number))),
        SearchedForConflicts = SearchedForConflicts.Except(
            SearchedForConflicts.Where(number => !outliers.Rejected.ContainsKey(number))),
        Confirmed = Confirmed.Intersect(outliers.Unconfirmed),
        Reversals = Reversals.RemoveRange(Reversals.Keys.OrderDescending().Skip(OutlierState.MaxRejected)),
    };
}

/// <param name="Result">Null if the state stays as it is.</param>
internal sealed record ConsistencyResult(ConsistencyMemory Memory, AmendmentResult? Result);
