using System.Diagnostics;

namespace Rub.Math.Reuse.Outliers;

/// <summary>Stands before the <see cref="Corrector"/>, which sees only the factors that are believed.</summary>
internal static class OutlierRejection
{
    /// <param name="ruling">Null to judge the amendment now.</param>
    public static AmendmentResult Amend(
        SlamState state, FutureBelief? future, Amendment amendment, InlierDecision? ruling)
    {
        if (ruling is null && state.Outliers == OutlierState.Empty && !amendment.Added.Any(factor => factor.IsGated))
            return Corrector.Run(state, future, amendment);

        var started = Stopwatch.GetTimestamp();
        var inBelief = ForBelief(state, amendment);
        ruling ??= InnovationGate.Of(state, inBelief);
        var refused = ruling.RejectedOnArrival.ToHashSet();
        var result = Corrector.Run(state, future, inBelief with
        {
            Added = refused.Count == 0
                ? amendment.Added
                : [.. amendment.Added.Where((_, place) => !refused.Contains(place))],
            Removed = inBelief.Removed.AddRange(ruling.RejectedLater),
            Restored = inBelief.Restored.AddRange(
                ruling.AcceptedLater.Select(id => (id.Number, state.Outliers.Rejected[id.Number]))),
            MustSettle = ruling.HasReversals,
        });
        return result.WithDecision(
            result.Posterior.With(state.Outliers.After(state, amendment, ruling), refused.Count),
            amendment with
            {
                Pose = result.Applied.Pose,
                Motion = result.Applied.Motion,
                Variables = result.Applied.Variables,
            },
            ruling,
            result.Report with
            {
                Milliseconds = Stopwatch.GetElapsedTime(started).TotalMilliseconds,
                Rejected = refused.Count,
            },
            [.. amendment.Removed.Select(id => state.FindFactor(id)!)]);
    }

    /// <summary>
    /// A rejected factor that is removed only leaves the docket. One that is given a new noise enters the belief.
    /// </summary>
    private static Amendment ForBelief(SlamState state, Amendment amendment)
    {
        if (amendment.Removed.IsEmpty && amendment.Reweighted.IsEmpty)
            return amendment;
        var docket = state.Outliers;
        var rejected = amendment.ReplacedIds().Where(docket.HasRejected).ToHashSet();
        return amendment with
        {
            Removed = amendment.Removed.RemoveAll(rejected.Contains),
            Reweighted = amendment.Reweighted.RemoveAll(change => rejected.Contains(change.Id)),
            Restored = [.. amendment.Reweighted.Where(change => rejected.Contains(change.Id))
                .Select(change => (change.Id.Number, docket.Rejected[change.Id.Number].WithNoise(change.Noise)))],
        };
    }
}
