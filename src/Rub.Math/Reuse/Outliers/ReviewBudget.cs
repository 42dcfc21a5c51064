namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// A token bucket of <see cref="ReviewEffort"/>. Each step and each conflict adds to it, and no review starts while it
/// is empty. So the work of all reviews grows only linearly with a run, however one reversal leads to the next.
/// </summary>
/// <param name="Balance">What was left at that step and that <see cref="OutlierState.ConflictCount"/>.</param>
internal sealed record ReviewBudget(long Balance, int Step, long ConflictCount)
{
    /// <summary>What a robot starts with, and has again at rest. One review may overdraw by as much.</summary>
    public const long Allowance = 2_000_000_000;

    public const long Capacity = 10 * Allowance;

    private const long PerStep = 5_000_000, PerConflict = 1_000_000;

    public static ReviewBudget New { get; } = new(Allowance, Step: -1, ConflictCount: 0);

    /// <summary>
    /// In passes over the map: the most that a reversal has taken. Settling cannot be cut short, since the next step
    /// would have to finish it, so a reversal is begun only if this much can be paid.
    /// </summary>
    public int DearestReversal { get; init; }

    /// <summary>What the next review waits for: the price of a reversal that had to be put off.</summary>
    public long SavingFor { get; init; }

    public long BalanceAt(SlamState state)
    {
        var conflicts = long.Max(0, state.Outliers.ConflictCount - ConflictCount);
        return long.Min(Capacity, Balance + PerStep * (state.Step - Step) + PerConflict * conflicts);
    }

    public bool AllowsReviewAt(SlamState state) => BalanceAt(state) >= SavingFor;

    /// <param name="after">What the review made of the state. The conflicts of its own making earn nothing.</param>
    public ReviewBudget After(SlamState before, SlamState after, long spent) => this with
    {
        Balance = BalanceAt(before) - spent,
        Step = after.Step,
        ConflictCount = after.Outliers.ConflictCount,
    };

    public ReviewBudget Rested() => this with { Balance = long.Max(Balance, Allowance) };
}
