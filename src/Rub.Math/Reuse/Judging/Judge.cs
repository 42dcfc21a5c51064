using System.Diagnostics;
using Rub.Math.Factors;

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
        state = future?.Prepared ?? state;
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
        HashSet<FactorId> named = [];
        foreach (var id in amendment.Removed.Concat(amendment.Reweighted.Select(change => change.Id)).Where(id => !named.Add(id)))
            throw new ArgumentException($"{id} is removed or reweighted twice");
        var docket = state.Docket;
        return amendment with
        {
            Removed = amendment.Removed.RemoveAll(docket.HasRejected),
            Reweighted = amendment.Reweighted.RemoveAll(change => docket.HasRejected(change.Id)),
            Restored = [.. amendment.Reweighted.Where(change => docket.HasRejected(change.Id))
                .Select(change => (change.Id.Number, docket.Rejected[change.Id.Number].WithNoise(change.Noise)))],
        };
    }
}
