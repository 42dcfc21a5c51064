using Rub.Math.Factors;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Reuse.Outliers;

namespace Rub.Math.Reuse;

/// <summary>What an <see cref="Amendment"/> did.</summary>
public sealed class AmendmentResult
{
    private readonly long firstNumber;

    internal AmendmentResult(
        SlamState posterior, Amendment applied, UpdateReport report, long firstNumber, Factor[] removed)
    {
        Posterior = posterior;
        Applied = applied;
        Report = report;
        this.firstNumber = firstNumber;
        RemovedFactors = removed;
    }

    public SlamState Posterior { get; }

    /// <summary>
    /// The amendment, with its new variables at the points where they were first linearised: what a journal should
    /// hold.
    /// </summary>
    public Amendment Applied { get; }

    public UpdateReport Report { get; }

    /// <summary>Of the new factors, rejected ones too: the motion first, then <see cref="Amendment.Added"/>.</summary>
    public ImmutableArray<FactorId> Ids => Decision.IdsOf(Applied, firstNumber);

    /// <summary>The factors that <see cref="Amendment.Removed"/> named.</summary>
    internal IReadOnlyList<Factor> RemovedFactors { get; }

    internal InlierDecision Decision { get; private init; } = InlierDecision.None;

    /// <summary>What left the belief before the amendment; null if nothing did.</summary>
    internal ReductionResult? Reduced { get; init; }

    /// <summary>The result of the whole amendment, from that of the part which was accepted.</summary>
    internal AmendmentResult WithDecision(
        SlamState posterior, Amendment whole, InlierDecision decision, UpdateReport report, Factor[] removed) =>
        new(posterior, whole, report, firstNumber, removed) { Decision = decision, Reduced = Reduced };

    /// <summary>For an update that began before the correction did.</summary>
    internal AmendmentResult WithElapsed(TimeSpan time) =>
        WithDecision(
            Posterior, Applied, Decision, Report with { Milliseconds = time.TotalMilliseconds }, [.. RemovedFactors]);

    /// <summary>For a decision that has since caught up with later changes.</summary>
    internal AmendmentResult WithPosterior(SlamState posterior) =>
        WithDecision(posterior, Applied, Decision, Report, [.. RemovedFactors]);

    /// <summary>For a step.</summary>
    internal Correction ToCorrection() => new(
        Posterior,
        new(Applied.Pose!.Value, Applied.Motion, Applied.Added, Applied.Variables) { Retracted = [.. RemovedFactors] },
        Report);
}
