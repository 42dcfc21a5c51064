using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// Reverses verdicts by later evidence. It sets aside the accepted factors that could be wrong, hears the rejected ones
/// against the rest of the belief, and lets both sides contest. All of that is linear; only a reversal is made in full.
/// </summary>
internal sealed class ConsistencyCheck
{
    /// <summary>Of each kind, so many contest at once.</summary>
    public const int MaxClusters = 40;

    private const int MaxRows = 256;

    // In single factors: what a reversal must gain, for each time that one of its factors has been reversed.
    private const double Margin = 0.1;

    // Alone, so many confirmations are worth a record in the journal.
    private const int ConfirmedWorthARuling = 256;

    private readonly SlamState state;
    private readonly AdaptiveGates gates;
    private readonly BayesTree tree;
    private ConsistencyMemory reviewer;

    private ConsistencyCheck(SlamState state, ConsistencyMemory reviewer)
    {
        this.state = state;
        this.reviewer = reviewer;
        gates = state.Outliers.Gates;
        tree = state.Belief.AsTree(state.PoseKey);
    }

    public static ConsistencyResult Of(SlamState state, ConsistencyMemory reviewer)
    {
        var review = new ConsistencyCheck(state, reviewer);
        try
        {
            var result = review.Decide() is { } ruling ? review.Make(ruling) : null;
            return new(
                review.reviewer.After(state) with { HasReversed = result?.Decision.HasReversals == true }, result);
        }
        catch (UnsolvableException)
        {
            // The map has no solution without what is in doubt, or with the other verdicts; so these stand.
            return new(review.reviewer.After(state), null);
        }
    }

    private InlierDecision? Decide()
    {
        var suspects = FindSuspects();
        var rest = suspects.TreeWithoutSuspects();
        var hearing = new RejectedRetest(state, reviewer, rest);
        reviewer = hearing.Memory;
        if (Reversal(suspects, hearing.CandidateClusters(), rest) is { } ruling)
            return ruling;
        // One appeal does not lead to the next, or a host of false closures would keep the reviews going.
        if (hearing.ConflictingCluster is [var first, ..] appellants && reviewer.HasNewEvidence(state))
            reviewer = reviewer with
            {
                Conflicting = SuspectFactors.ConflictingWith(first.Factor, tree, gates),
                SearchedForConflicts = reviewer.SearchedForConflicts.Union(appellants.Select(one => one.Number)),
                RetestScores = reviewer.RetestScores.RemoveRange(appellants.Select(one => one.Number)),
            };
        return reviewer.Confirmed.Count >= ConfirmedWorthARuling ? new() { Confirmed = [.. reviewer.Confirmed] } : null;
    }

    private SuspectFactors FindSuspects()
    {
        var suspects = new SuspectFactors(tree, gates);
        var unconfirmed = state.Outliers.Unconfirmed.Reverse().Where(id => !reviewer.Confirmed.Contains(id));
        var passedOver = suspects.AddClustersOf(unconfirmed, mustBeWhole: false);
        suspects.AddSingly(suspects.AddClustersOf(reviewer.Conflicting, mustBeWhole: true));
        suspects.AddLargeResiduals();
        reviewer = reviewer with { Confirmed = reviewer.Confirmed.Union(passedOver), Conflicting = [] };
        return suspects;
    }

    private InlierDecision? Reversal(SuspectFactors suspects, List<ClosureCluster> challengers, BayesTree rest)
    {
        var size = PartSize([.. suspects.Found, .. challengers]);
        ClosureClusterPart[] held =
            [.. suspects.Found.SelectMany(
                bundle => bundle.Parts(suspects.IsFixOfHiddenState(bundle.Members[0].Factor) ? 1 : size))];
        ClosureClusterPart[] parts = [.. held, .. challengers.SelectMany(bundle => bundle.Parts(size))];
        if (parts.Length == 0)
            return null;
        var claims = Array.ConvertAll(parts, part => part.Hypothesis);
        var contest = new ConsensusSearch(
            JointInnovation.Of(rest, state.Marginalized, Array.ConvertAll(claims, claim => claim.Factor)),
            claims,
            gates);
        var best = contest.Best();

        // A bundle cannot bear itself out: the first of its parts to be taken shows whether others did.
        var bold =
            best.Inliers.Where(taken => taken.Value.IsWeaklyTested).Select(taken => parts[taken.Key].Whole).ToHashSet();
        var borneOut = IdsIn(best.Inliers.Keys.Where(at => at < held.Length && !bold.Contains(parts[at].Whole)));
        reviewer =
            reviewer with { Confirmed = reviewer.Confirmed.Union(borneOut.Intersect(state.Outliers.Unconfirmed)) };

        int[] changed =
            [.. Enumerable.Range(0, parts.Length).Where(at => best.Inliers.ContainsKey(at) != at < held.Length)];
        if (changed.Length == 0)
            return null;
        var reversals = IdsIn(changed).Max(id => reviewer.Reversals.GetValueOrDefault(id.Number));
        var standing = contest.Among(held.Length);
        if (standing.Inliers.Count == held.Length && best.Score - standing.Score < Margin * reversals)
            return null;
        int[] reinstated = [.. changed.Where(at => at >= held.Length)];
        return new()
        {
            RejectedLater = IdsIn(changed.Except(reinstated)),
            AcceptedLater = IdsIn(reinstated),
            Unconfirmed = [.. reinstated.Where(at => best.Inliers[at].IsWeaklyTested).Select(at => parts[at].Ids[0])],
            Confirmed = [.. reviewer.Confirmed],
        };

        ImmutableArray<FactorId> IdsIn(IEnumerable<int> places) => [.. places.SelectMany(at => parts[at].Ids)];
    }

    /// <summary>
    /// Each factor speaks for itself if there is room in the contest, whose cost grows with the cube of its rows.
    /// </summary>
    private static int PartSize(ClosureCluster[] bundles)
    {
        var size = 1;
        while (bundles.Sum(RowsOf) > MaxRows && Array.Exists(bundles, bundle => bundle.Members.Count > size))
            size *= 2;
        return size;

        int RowsOf(ClosureCluster bundle) =>
            (bundle.Members.Count + size - 1) / size * bundle.Members[0].Factor.Noise.Dimension;
    }

    private AmendmentResult Make(InlierDecision ruling)
    {
        var counts = ruling.RejectedLater.Concat(ruling.AcceptedLater)
            .Select(id => KeyValuePair.Create(id.Number, reviewer.Reversals.GetValueOrDefault(id.Number) + 1));
        reviewer = reviewer with { Reversals = reviewer.Reversals.SetItems(counts) };
        var result = OutlierRejection.Amend(state, null, new(), ruling);
        reviewer = reviewer with
        {
            Confirmed = [],
            RetestScores = reviewer.RetestScores.RemoveRange(ruling.AcceptedLater.Select(id => id.Number)),
        };
        return result;
    }
}
