using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Reuse.Outliers;

/// <summary>Hears the rejected factors against a belief.</summary>
internal sealed class RejectedRetest
{
    // In doubt: a rejected factor below the first is heard by every review,
    // and below the second when the belief has changed.
    private const double StaysOpen = 1.5, Reopens = 100;

    private const int MaxHopeful = 400, MinAppellants = 3;

    private readonly BayesTree tree;
    private readonly MarginalizedPoses past;
    private readonly AdaptiveGates gates;

    // Most false closures can be told by these alone. Null if none is rejected, or if there are several runs,
    // which may lie anyhow.
    private readonly IReadOnlyDictionary<Key, Value>? values;

    // In the order of their newest poses.
    private readonly NumberedFactor[] rejected;
    private readonly List<(NumberedFactor Factor, double Doubt, double DoubtInCrowd)> hopeful = [];
    private List<NumberedFactor> appellants = [];

    public RejectedRetest(SlamState state, ConsistencyMemory reviewer, BayesTree tree)
    {
        this.tree = tree;
        past = state.Marginalized;
        gates = state.Outliers.Gates;
        rejected = [.. state.Outliers.Rejected.Select(entry => new NumberedFactor(entry.Key, entry.Value))
            .OrderBy(one => one.Factor.NewestStep)];
        values = Array.Exists(rejected, one => one.Factor is RelativePoseFactor) && IsOneRun(state)
            ? tree.Solve()
            : null;

        // All are heard again whenever the evidence has doubled.
        var evidence = ConsistencyMemory.EvidenceIn(state);
        var isWhole = evidence >= 2 * reviewer.EvidenceAtFullRetest;
        var limit = isWhole ? double.PositiveInfinity : reviewer.HasReversed ? Reopens : StaysOpen;
        var heard = isWhole ? ImmutableDictionary.CreateBuilder<long, double>() : reviewer.RetestScores.ToBuilder();
        foreach (var (at, (number, _)) in rejected.Index())
            if (heard.GetValueOrDefault(number) <= limit && reviewer.MayReverse(number))
                heard[number] = Hear(at, reviewer.SearchedForConflicts);
        Memory = reviewer with
        {
            RetestScores = heard.ToImmutable(),
            EvidenceAtFullRetest = isWhole ? evidence : reviewer.EvidenceAtFullRetest,
        };
    }

    /// <summary>With what has been heard.</summary>
    public ConsistencyMemory Memory { get; }

    /// <summary>
    /// The largest crowd that the belief has no room for, though it does not look like chance,
    /// and that has not appealed before.
    /// </summary>
    public IReadOnlyList<NumberedFactor> ConflictingCluster => appellants;

    /// <summary>The strongest bundles that the belief would allow.</summary>
    public List<ClosureCluster> CandidateClusters()
    {
        var likeliest = hopeful
            .OrderBy(one => one.DoubtInCrowd)
            .Take(MaxHopeful)
            .OrderBy(one => one.Doubt)
            .Select(one => one.Factor);
        return [.. ClosureClustering.Agreeing(likeliest, tree, past, gates)
            .OrderByDescending(bundle => bundle.Weight)
            .Take(ConsistencyCheck.MaxClusters)];
    }

    private static bool IsOneRun(SlamState state) =>
        state.Belief.Factors
            .OfType<RelativePoseFactor>()
            .Where(link => !link.IsGated && int.Abs(link.To.Index - link.From.Index) == 1)
            .DistinctBy(link => int.Max(link.From.Index, link.To.Index))
            .Count() >= state.Step;

    /// <returns>Its doubt, if all of its neighbours agreed with it.</returns>
    private double Hear(int at, ImmutableHashSet<long> appealed)
    {
        var one = rejected[at];
        var crowd = CrowdAt(at);
        var claim = new InlierHypothesis(one.Factor, ClosureClustering.WeightOf(crowd));
        if (values is not null
            && claim.OutlierScore(
                new(0, 0, new RandomMatchModel(one.Factor, tree, past).ProbabilityAt(values)),
                gates) is > 1 and var least)
            return least;
        var surprise = JointInnovation.Of(tree, past, one.Factor).TestOf(0);
        var doubt = claim.OutlierScore(surprise, gates);
        if (doubt < 1)
            hopeful.Add((one, gates.OutlierScore(one.Factor, surprise), doubt));
        else if (crowd.Count > appellants.Count && !appealed.Contains(one.Number)
            && claim.OutlierScore(surprise with { ChiSquared = 0 }, gates) < 1)
        {
            crowd.RemoveAll(other => appealed.Contains(other.Number));
            appellants = crowd.Count >= int.Max(MinAppellants, appellants.Count + 1) ? crowd : appellants;
        }
        return doubt;
    }

    /// <summary>A rejected factor, and then its neighbours.</summary>
    private List<NumberedFactor> CrowdAt(int at)
    {
        List<NumberedFactor> crowd = [rejected[at]];
        var step = rejected[at].Factor.NewestStep;
        foreach (var direction in (int[])[-1, 1])
            for (var other = at + direction; other >= 0 && other < rejected.Length; other += direction)
            {
                if (int.Abs(rejected[other].Factor.NewestStep - step) > ClosureClustering.Reach)
                    break;
                if (ClosureClustering.AreNeighbours(rejected[at].Factor, rejected[other].Factor))
                    crowd.Add(rejected[other]);
            }
        return crowd;
    }
}
