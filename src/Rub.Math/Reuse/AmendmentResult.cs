using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse;

/// <summary>What an <see cref="Amendment"/> did.</summary>
public sealed class AmendmentResult
{
    private readonly long firstNumber;
    private readonly LinearFactor[] replaced;

    internal AmendmentResult(SlamState posterior, Amendment applied, UpdateReport report, long firstNumber, LinearFactor[] replaced) =>
        (Posterior, Applied, Report, this.firstNumber, this.replaced) = (posterior, applied, report, firstNumber, replaced);

    public SlamState Posterior { get; }

    /// <summary>The amendment, with its new variables at the points where they were first linearised: what a journal should hold.</summary>
    public Amendment Applied { get; }

    public UpdateReport Report { get; }

    /// <summary>Of the new factors: the motion first, then <see cref="Amendment.Added"/>.</summary>
    public ImmutableArray<FactorId> Ids => [.. Applied.NewFactors.Select((factor, at) => FactorId.Of(firstNumber + at, factor))];

    /// <summary>The factors that <see cref="Amendment.Removed"/> named.</summary>
    internal IEnumerable<Factor> RemovedFactors => replaced.Take(Applied.Removed.Length).Select(factor => factor.Source);

    /// <summary>For a step.</summary>
    internal Correction ToCorrection() => new(
        Posterior, new(Applied.Pose!.Value, Applied.Motion, Applied.Added, Applied.Variables) { Retracted = [.. RemovedFactors] }, Report);
}
