using System.Diagnostics;
using Rub.Math.Factors;

namespace Rub.Math.Reuse.Outliers;

/// <summary>Stands before the <see cref="Corrector"/>, which sees only the factors that are accepted.</summary>
internal static class OutlierRejection
{
    /// <param name="decision">Null to gate the amendment now.</param>
    public static AmendmentResult Amend(
        SlamState state, FutureBelief? future, Amendment amendment, InlierDecision? decision)
    {
        var namesNoOldFactor = amendment is { Removed: [], Reweighted: [], Dropped: [], Reinitialized: [] };
        var leavesOutliers = namesNoOldFactor || state.Outliers == OutlierState.Empty;
        if (decision is null && leavesOutliers && !amendment.Added.Any(factor => factor.IsGated))
            return Corrector.Run(state, future, amendment);

        var started = Stopwatch.GetTimestamp();
        var inBelief = ForBelief(state, amendment);
        decision ??= state.Foreseen?.DecisionFor(amendment) ?? InnovationGate.Of(state, inBelief);
        var rejected = decision.RejectedOnArrival.ToHashSet();
        var result = Corrector.Run(state, future, inBelief with
        {
            Added = rejected.Count == 0
                ? amendment.Added
                : [.. amendment.Added.Where((_, index) => !rejected.Contains(index))],
            Removed = inBelief.Removed.AddRange(decision.RejectedLater),
            Restored = inBelief.Restored.AddRange(
                decision.AcceptedLater.Select(id => (id.Number, state.Outliers.Rejected[id.Number]))),
            MustSettle = decision.HasReversals,
        });
        var posterior = result.Posterior.With(state.Outliers.After(state, amendment, decision), rejected.Count);
        var applied = result.Applied;
        var whole = amendment with { Pose = applied.Pose, Motion = applied.Motion, Variables = applied.Variables };
        var elapsed = Stopwatch.GetElapsedTime(started);
        var report = result.Report with { Milliseconds = elapsed.TotalMilliseconds, Rejected = rejected.Count };
        Factor[] removed = [.. amendment.Removed.Select(id => state.FindFactor(id)!)];
        return result.WithDecision(posterior, whole, decision, report, removed);
    }

    /// <summary>
    /// A rejected factor that is removed is only forgotten. One that is given a new noise enters the belief.
    /// </summary>
    private static Amendment ForBelief(SlamState state, Amendment amendment)
    {
        if (amendment.Removed.IsEmpty && amendment.Reweighted.IsEmpty)
            return amendment;
        var outliers = state.Outliers;
        var rejected = amendment.ReplacedIds().Where(outliers.HasRejected).ToHashSet();
        return amendment with
        {
            Removed = amendment.Removed.RemoveAll(rejected.Contains),
            Reweighted = amendment.Reweighted.RemoveAll(change => rejected.Contains(change.Id)),
            Restored = [.. amendment.Reweighted.Where(change => rejected.Contains(change.Id))
                .Select(change => (change.Id.Number, outliers.Rejected[change.Id.Number].WithNoise(change.Noise)))],
        };
    }
}
