using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// A *review*: reverses inlier decisions by later evidence. It sets aside the accepted factors that could be wrong,
/// retests the rejected ones against the rest of the belief, and searches both for the best consistent set. All of that
/// is linear; only a reversal is made in full.
/// </summary>
internal sealed class ConsistencyCheck
{
    /// <summary>So many accepted clusters, and so many rejected ones, are searched at once.</summary>
    public const int MaxClusters = 40;

    private const int MaxRows = 256;

    // In single factors: what a reversal must gain, for each time that one of its factors has been reversed.
    private const double Margin = 0.1;

    // Alone, so many confirmations are worth a record in the journal.
    private const int MinConfirmedToRecord = 256;

    private readonly SlamState state;
    private readonly AdaptiveGates gates;
    private readonly BayesTree tree;
    private readonly ReviewEffort effort;
    private ConsistencyMemory memory;
    private ReviewBudget budget;

    private ConsistencyCheck(SlamState state, ConsistencyMemory memory)
    {
        this.state = state;
        this.memory = memory;
        gates = state.Outliers.Gates;
        tree = state.Belief.AsTree(state.PoseKey);
        budget = memory.Budget with { SavingFor = 0 };
        effort = new(limit: budget.BalanceAt(state) + ReviewBudget.Allowance);
    }

    public static ConsistencyResult Of(SlamState state, ConsistencyMemory memory)
    {
        var check = new ConsistencyCheck(state, memory);
        AmendmentResult? result;
        try
        {
            result = check.Decide() is { } decision && check.CanPayFor(decision) ? check.Apply(decision) : null;
        }
        catch (UnsolvableException)
        {
            // The map has no solution without the suspects, or with the other decisions; so these stand.
            result = null;
        }
        var hasReversed = result is { Decision.HasReversals: true };
        var budget = check.budget.After(state, result?.Posterior ?? state, check.effort.Spent);
        if (budget.Balance < budget.SavingFor)
            result = CountedAsExhausted(result ?? OutlierRejection.Amend(state, null, new(), new()));
        return new(check.memory.After(state) with { HasReversed = hasReversed, Budget = budget }, result);
    }

    private static AmendmentResult CountedAsExhausted(AmendmentResult result)
    {
        var outliers = result.Posterior.Outliers;
        var counted = outliers with { ExhaustedReviews = outliers.ExhaustedReviews + 1 };
        return result.WithPosterior(result.Posterior.With(counted));
    }

    private InlierDecision? Decide()
    {
        var suspects = FindSuspects();
        var rest = suspects.TreeWithoutSuspects();
        effort.CountPasses(tree, 2);
        var retest = new RejectedRetest(state, memory, rest, effort);
        memory = retest.Memory;
        if (Reversal(suspects, retest.CandidateClusters(), rest) is { } decision)
            return decision;
        // One search for conflicts does not lead to the next, or a host of false closures would keep the reviews going.
        var cluster = retest.ConflictingCluster;
        if (cluster.Count > 0 && memory.HasNewEvidence(state))
        {
            effort.CountPasses(tree, 2);
            var numbers = cluster.Select(member => member.Number);
            memory = memory with
            {
                Conflicting = SuspectFactors.ConflictingWith(cluster[0].Factor, tree, gates),
                SearchedForConflicts = memory.SearchedForConflicts.Union(numbers),
                RetestScores = memory.RetestScores.RemoveRange(numbers),
            };
        }
        return memory.Confirmed.Count >= MinConfirmedToRecord ? new() { Confirmed = [.. memory.Confirmed] } : null;
    }

    private SuspectFactors FindSuspects()
    {
        var suspects = new SuspectFactors(tree, gates);
        var unconfirmed = state.Outliers.Unconfirmed.Reverse().Where(id => !memory.Confirmed.Contains(id));
        var passedOver = suspects.AddClustersOf(unconfirmed, mustBeWhole: false);
        suspects.AddSingly(suspects.AddClustersOf(memory.Conflicting, mustBeWhole: true));
        suspects.AddLargeResiduals();
        memory = memory with { Confirmed = memory.Confirmed.Union(passedOver), Conflicting = [] };
        return suspects;
    }

    private InlierDecision? Reversal(SuspectFactors suspects, List<ClosureCluster> candidates, BayesTree rest)
    {
        var size = PartSize([.. suspects.Found, .. candidates]);
        ClosureClusterPart[] held = [.. suspects.Found.SelectMany(PartsOfSuspect)];
        ClosureClusterPart[] parts = [.. held, .. candidates.SelectMany(cluster => cluster.Parts(size))];
        if (parts.Length == 0)
            return null;
        var hypotheses = Array.ConvertAll(parts, part => part.Hypothesis);
        var factors = Array.ConvertAll(hypotheses, hypothesis => hypothesis.Factor);
        var innovations = effort.InnovationOf(rest, state.Marginalized, factors);
        effort.CountConsensusSearch(innovations);
        var search = new ConsensusSearch(innovations, hypotheses, gates);
        var best = search.Best();

        // A cluster cannot confirm itself: the first of its parts to be accepted shows whether others did.
        var weaklyTested = best.Inliers
            .Where(inlier => inlier.Value.IsWeaklyTested)
            .Select(inlier => parts[inlier.Key].Whole)
            .ToHashSet();
        var tested = best.Inliers.Keys.Where(at => !weaklyTested.Contains(parts[at].Whole));
        var confirmed = IdsIn(tested.Where(WasAccepted));
        memory = memory with { Confirmed = memory.Confirmed.Union(confirmed.Intersect(state.Outliers.Unconfirmed)) };

        int[] changed = [.. Enumerable.Range(0, parts.Length).Where(at => IsAccepted(at) != WasAccepted(at))];
        if (changed.Length == 0)
            return null;
        var reversals = IdsIn(changed).Max(id => memory.Reversals.GetValueOrDefault(id.Number));
        var standing = search.Among(held.Length);
        var isStillConsistent = standing.Inliers.Count == held.Length;
        if (isStillConsistent && best.Score - standing.Score < Margin * reversals)
            return null;
        int[] accepted = [.. changed.Where(IsAccepted)];
        return new()
        {
            RejectedLater = IdsIn(changed.Where(WasAccepted)),
            AcceptedLater = IdsIn(accepted),
            Unconfirmed = [.. accepted.Where(at => best.Inliers[at].IsWeaklyTested).Select(at => parts[at].Ids[0])],
            Confirmed = [.. memory.Confirmed],
        };

        bool WasAccepted(int at) => at < held.Length;

        bool IsAccepted(int at) => best.Inliers.ContainsKey(at);

        IEnumerable<ClosureClusterPart> PartsOfSuspect(ClosureCluster cluster) =>
            cluster.Parts(suspects.IsFixOfHiddenState(cluster.Members[0].Factor) ? 1 : size);

        ImmutableArray<FactorId> IdsIn(IEnumerable<int> indices) => [.. indices.SelectMany(at => parts[at].Ids)];
    }

    /// <summary>
    /// Each factor is a hypothesis of its own if there is room in the search, whose cost grows with the cube of its
    /// rows.
    /// </summary>
    private static int PartSize(ClosureCluster[] clusters)
    {
        var size = 1;
        while (clusters.Sum(RowsOf) > MaxRows && Array.Exists(clusters, cluster => cluster.Members.Count > size))
            size *= 2;
        return size;

        int RowsOf(ClosureCluster cluster) =>
            (cluster.Members.Count + size - 1) / size * cluster.Members[0].Factor.Noise.Dimension;
    }

    /// <summary>If not, the budget saves up for it.</summary>
    private bool CanPayFor(InlierDecision decision)
    {
        if (!decision.HasReversals)
            return true;
        var price = long.Min(ReviewBudget.Capacity, budget.DearestReversal * ReviewEffort.PassOver(tree));
        if (price <= long.Max(0, budget.BalanceAt(state)) + ReviewBudget.Allowance)
            return true;
        budget = budget with { SavingFor = price };
        return false;
    }

    private AmendmentResult Apply(InlierDecision decision)
    {
        var counts = decision.RejectedLater.Concat(decision.AcceptedLater)
            .Select(id => KeyValuePair.Create(id.Number, memory.Reversals.GetValueOrDefault(id.Number) + 1));
        memory = memory with { Reversals = memory.Reversals.SetItems(counts) };
        var result = OutlierRejection.Amend(state, null, new(), decision);
        var passes = ReviewEffort.PassesOf(result.Report.SettleIterations);
        effort.CountPasses(result.Posterior.Belief.AsTree(state.PoseKey), passes);
        budget = budget with { DearestReversal = int.Max(budget.DearestReversal, passes) };
        memory = memory with
        {
            Confirmed = [],
            RetestScores = memory.RetestScores.RemoveRange(decision.AcceptedLater.Select(id => id.Number)),
        };
        return result;
    }
}
