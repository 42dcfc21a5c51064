using Rub.Math.Factors;

namespace Rub.Math.Reuse.Judging;

/// <summary>
/// Says when verdicts are reviewed, and remembers what reviews have found, so that each does only what is new. Nothing here is
/// stored: a new reviewer hears everything again.
/// </summary>
internal sealed record Reviewer
{
    // A review costs about as much as factorising the map, so the pause between two grows with the map: by this part of its steps.
    private const int LeastPause = 4, MostPause = 256;
    private const int PausesInMap = 32;

    // While all that comes fits, so many pauses pass.
    private const int CalmPauses = 8;

    private const int MostUnconfirmed = 128;

    // So many factors come within a few steps.
    private const int NearNumbers = 16;

    // A verdict that has been reversed so often stands, so that reviews come to an end.
    private const int MaxReversals = 6;

    public static Reviewer New { get; } = new();

    /// <summary>For each rejected factor that has been heard: its doubt then.</summary>
    public ImmutableDictionary<long, double> Heard { get; init; } = ImmutableDictionary<long, double>.Empty;

    /// <summary>Those of <see cref="Docket.Unconfirmed"/> that have been borne out. The next ruling takes them off it.</summary>
    public ImmutableHashSet<FactorId> Confirmed { get; init; } = [];

    /// <summary>How often reviews have reversed each factor's verdict, or tried to.</summary>
    public ImmutableDictionary<long, int> Reversals { get; init; } = ImmutableDictionary<long, int>.Empty;

    /// <summary>Rejected factors whose opponents have been looked for.</summary>
    public ImmutableHashSet<long> Appealed { get; init; } = [];

    /// <summary>The opponents that the last review found. The next sets them aside.</summary>
    public ImmutableArray<FactorId> Accused { get; init; } = [];

    /// <summary>The last review changed the belief, which may change further verdicts.</summary>
    public bool HasReversed { get; init; }

    public int Step { get; init; } = -1;

    /// <summary>The <see cref="Docket.Quarrels"/> of the last review.</summary>
    public long Quarrels { get; init; }

    /// <summary>The <see cref="EvidenceIn"/> of the last review, and of the last that heard everything.</summary>
    public long Through { get; init; }

    /// <inheritdoc cref="Through"/>
    public long WhollyThrough { get; init; }

    /// <summary>How many factors have arrived, other than one motion for each step.</summary>
    public static long EvidenceIn(SlamState state) => state.NextFactorNumber - state.Step;

    public bool HasNews(SlamState state) => HasReversed || EvidenceIn(state) != Through;

    /// <summary>Whether a review would have anything new to go by. While all has fitted, there is nothing to settle.</summary>
    public bool HasWork(SlamState state) =>
        (HasNews(state) || !Accused.IsEmpty)
        && (state.Docket.Quarrels > 0 || state.Docket.Unconfirmed.Count - Confirmed.Count > MostUnconfirmed);

    public bool MayReverse(long number) => Reversals.GetValueOrDefault(number) < MaxReversals;

    public bool IsDue(SlamState state)
    {
        // A verdict is final once its pose has left, so each gets a review or two before.
        var pause = int.Min(int.Clamp(state.Step / PausesInMap, LeastPause, MostPause), int.Max(1, state.Window / 2));
        var isCalm = state.Docket.Quarrels == Quarrels && Accused.IsEmpty;
        return HasWork(state)
            && (HasReversed || state.Step - Step >= (isCalm ? CalmPauses * pause : pause) || IsContradicted(state.Docket));
    }

    /// <summary>After a review of this state that changed nothing.</summary>
    public Reviewer Past(SlamState state) => (state.MayHaveLostPoses ? Tidied(state.Docket) : this) with
    {
        Step = state.Step,
        Through = EvidenceIn(state),
        Quarrels = state.Docket.Quarrels,
        HasReversed = false,
    };

    /// <summary>The next review hears every rejected factor again.</summary>
    public Reviewer Thorough() => this with { WhollyThrough = 0, HasReversed = true };

    /// <summary>
    /// Whether a fix that nothing could check, as after an outage, has just been followed by two that do not fit. If it was the false
    /// one, the robot is flying off, and that cannot wait.
    /// </summary>
    private bool IsContradicted(Docket docket) => docket.Unconfirmed is [.., var bold] && docket.Quarrels > Quarrels
        && Enumerable.Range(1, NearNumbers).Select(later => docket.Rejected.GetValueOrDefault(bold.Number + later))
            .Where(factor => factor?.Sort == FactorSort.Fix).Skip(1).Any(factor => factor!.NewestStep > Step);

    /// <summary>Without what it knew of factors that have been folded or forgotten.</summary>
    private Reviewer Tidied(Docket docket) => this with
    {
        Heard = Heard.RemoveRange(Heard.Keys.Where(number => !docket.Rejected.ContainsKey(number))),
        Appealed = Appealed.Except(Appealed.Where(number => !docket.Rejected.ContainsKey(number))),
        Confirmed = Confirmed.Intersect(docket.Unconfirmed),
        Reversals = Reversals.RemoveRange(Reversals.Keys.OrderDescending().Skip(Docket.MostRejected)),
    };
}

/// <param name="Result">Null if the state stays as it is.</param>
internal sealed record Reviewed(Reviewer Reviewer, AmendmentResult? Result);
