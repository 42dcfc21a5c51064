using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Merging;

/// <summary>Decides whether two graphs show the same place, and if so makes one of them.</summary>
/// <param name="sought">Its submaps are looked for in the host.</param>
internal sealed class Joining(JointGraph sought, JointGraph host, CancellationToken cancellation)
{
    /// <summary>The fewest submaps that must be found, and agree.</summary>
    public const int MinMatches = 3;

    private const int MaxHypotheses = 3, MaxRounds = 5;

    // A second way to join that has this fraction of the best one's matches leaves the question open.
    private const double MinRivalFraction = 0.5;

    // The more submaps are found elsewhere, the likelier a few agree by chance. So many of them cancel one match.
    private const int StraysPerMatch = 3;

    // A round that adds a smaller fraction of closures is the last.
    private const double MinGrowth = 0.02;

    public JoinOutcome Run()
    {
        var matches = SubmapSearch.Run(sought, host, cancellation);
        List<SubmapMatch> unexplained = [.. matches];
        List<JointGraph> ways = [];
        var refusal = JoinRefusal.NoOverlap;
        for (var tried = 0; tried < MaxHypotheses; tried++)
        {
            var consensus = Consensus(unexplained);
            if (consensus.Count < MinMatches)
                break;
            unexplained.RemoveAll(consensus.Contains);
            var joined = Mended(LaidTogether(consensus, unexplained));
            if (Overlay.Of(joined.MapOf(sought.Sessions), joined.MapOf(host.Sessions)).IsContradicted)
                refusal = JoinRefusal.Contradicted;
            else
                ways.Add(joined);
        }
        if (ways.MaxBy(MatchesOf) is not { } best)
            return JoinOutcome.Refused(refusal);
        if (ways.Exists(way => way != best && MatchesOf(way) >= MinRivalFraction * MatchesOf(best)))
            return JoinOutcome.Refused(JoinRefusal.Ambiguous);
        var support = MatchesOf(best) - (matches.Count - MatchesOf(best)) / StraysPerMatch;
        return support >= MinMatches ? new(best, support, default) : JoinOutcome.Refused(JoinRefusal.Ambiguous);
    }

    /// <summary>The most matches that agree with one of them, which comes first.</summary>
    private static List<SubmapMatch> Consensus(List<SubmapMatch> matches)
    {
        if (matches.MaxBy(match => matches.Count(match.AgreesWith)) is not { } best)
            return [];
        return [best, .. matches.Where(match => match != best && best.AgreesWith(match))];
    }

    private int MatchesOf(JointGraph joined) => joined.Matches - sought.Matches - host.Matches;

    /// <summary>
    /// Joins by the consensus. Other matches may disagree with it only because the maps have drifted, so those that
    /// pass the gate of the joint covariance follow, and leave the list.
    /// </summary>
    private JointGraph LaidTogether(List<SubmapMatch> consensus, List<SubmapMatch> others)
    {
        var graph = host.With(sought, consensus[0].Frame);
        for (var added = consensus; added.Count > 0;)
        {
            graph = graph.Solved(added.Select(match => match.Closure), cancellation);
            var plausible = others.Zip(graph.Expected(others.Select(match => match.Closure)))
                .Where(one => LocalRegistration.WindowOf(one.Second.Pose, one.Second.Covariance)
                    .Contains(one.First.Closure.Measured));
            added = Consensus([.. plausible.Select(one => one.First)]);
            others.RemoveAll(added.Contains);
        }
        graph = graph.Gated([], cancellation);
        return graph with { Matches = graph.Matches + graph.Closures.Count(IsBetween) };
    }

    /// <summary>Closures of single scans take the place of the submaps', and mend the drift of both sides.</summary>
    private JointGraph Mended(JointGraph laid)
    {
        var graph = laid;
        var found = 0;
        for (var round = 0; round < MaxRounds; round++)
        {
            var closures = DenseClosures.Find(
                graph, sought.Sessions, host.Sessions, LaserParameters.Default.NarrowTranslation, cancellation);
            graph = (laid with { Values = graph.Values }).Gated(closures, cancellation);
            if (closures.Count <= (1 + MinGrowth) * found)
                break;
            found = closures.Count;
        }
        return graph;
    }

    private bool IsBetween(CrossClosure closure) =>
        sought.Sessions.Contains(closure.From.Session) != sought.Sessions.Contains(closure.To.Session);
}
