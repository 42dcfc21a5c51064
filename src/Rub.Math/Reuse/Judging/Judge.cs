using System.Diagnostics;

namespace Rub.Math.Reuse.Judging;

/// <summary>Stands before the <see cref="Corrector"/>, which sees only the factors that are believed.</summary>
internal static class Judge
{
    /// <param name="ruling">Null to judge the amendment now.</param>
    public static AmendmentResult Amend(SlamState state, FutureBelief? future, Amendment amendment, Ruling? ruling)
    {
        if (ruling is null && state.Docket == Docket.Empty && !amendment.Added.Any(factor => factor.IsJudged))
            return Corrector.Run(state, future, amendment);

        var started = Stopwatch.GetTimestamp();
        var inBelief = ForBelief(state, amendment);
        ruling ??= Screening.Of(state, inBelief);
        var refused = ruling.Refused.ToHashSet();
        var result = Corrector.Run(state, future, inBelief with
        {
            Added = refused.Count == 0 ? amendment.Added : [.. amendment.Added.Where((_, place) => !refused.Contains(place))],
            Removed = inBelief.Removed.AddRange(ruling.Dismissed),
            Restored = inBelief.Restored.AddRange(ruling.Reinstated.Select(id => (id.Number, state.Docket.Rejected[id.Number]))),
            MustSettle = ruling.Reverses,
        });
        return result.Judged(
            result.Posterior.With(state.Docket.After(state, amendment, ruling), refused.Count),
            amendment with { Pose = result.Applied.Pose, Motion = result.Applied.Motion, Variables = result.Applied.Variables },
            ruling,
            result.Report with { Milliseconds = Stopwatch.GetElapsedTime(started).TotalMilliseconds, Rejected = refused.Count },
            [.. amendment.Removed.Select(id => state.FindFactor(id)!)]);
    }

    /// <summary>A rejected factor that is removed only leaves the docket. One that is given a new noise enters the belief.</summary>
    private static Amendment ForBelief(SlamState state, Amendment amendment)
    {
        if (amendment.Removed.IsEmpty && amendment.Reweighted.IsEmpty)
            return amendment;
        var docket = state.Docket;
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
