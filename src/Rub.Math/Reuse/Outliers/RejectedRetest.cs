using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Reuse.Outliers;

/// <summary>Tests the rejected factors again, against a belief.</summary>
internal sealed class RejectedRetest
{
    // Outlier scores: a rejected factor below the first is retested by every review, and below the second when the
    // belief has changed.
    private const double MaxScoreToRetest = 1.5, MaxScoreAfterReversal = 100;

    private const int MaxCandidates = 400, MinConflictingCluster = 3;

    private readonly SlamState state;
    private readonly BayesTree tree;
    private readonly MarginalizedPoses marginalized;
    private readonly AdaptiveGates gates;
    private readonly ReviewEffort effort;

    // Most false closures can be told by these alone. Null if none is rejected, or if there are several runs, which may
    // lie anyhow.
    private readonly IReadOnlyDictionary<Key, Value>? values;

    // In the order of their newest poses.
    private readonly NumberedFactor[] rejected;
    private readonly List<(NumberedFactor Factor, double Score, double ScoreInGroup)> candidates = [];
    private List<NumberedFactor> conflicting = [];

    public RejectedRetest(SlamState state, ConsistencyMemory memory, BayesTree tree, ReviewEffort effort)
    {
        this.state = state;
        this.tree = tree;
        this.effort = effort;
        marginalized = state.Marginalized;
        gates = state.Outliers.Gates;
        rejected = [.. state.Outliers.Rejected.Select(entry => new NumberedFactor(entry.Key, entry.Value))
            .OrderBy(one => one.Factor.NewestStep)];
        values = Array.Exists(rejected, one => one.Factor is RelativePoseFactor) && IsOneRun(state)
            ? tree.Solve()
            : null;

        // All are retested whenever the evidence has doubled.
        var evidence = ConsistencyMemory.EvidenceIn(state);
        var isFull = evidence >= 2 * memory.EvidenceAtFullRetest;
        var usualLimit = memory.HasReversed ? MaxScoreAfterReversal : MaxScoreToRetest;
        var limit = isFull ? double.PositiveInfinity : usualLimit;
        var scores = isFull ? ImmutableDictionary.CreateBuilder<long, double>() : memory.RetestScores.ToBuilder();
        effort.CountFactors(rejected.Length);
        foreach (var (at, (number, _)) in rejected.Index())
            if (scores.GetValueOrDefault(number) <= limit && memory.MayReverse(number) && !effort.IsExhausted)
                scores[number] = Retest(at, memory.SearchedForConflicts);
        Memory = memory with
        {
            RetestScores = scores.ToImmutable(),
            EvidenceAtFullRetest = isFull ? evidence : memory.EvidenceAtFullRetest,
        };
    }

    /// <summary>With the scores of this retest.</summary>
    public ConsistencyMemory Memory { get; }

    /// <summary>
    /// The largest group of neighbours that the belief contradicts, though it does not look like a random match, and
    /// whose conflicts have not been looked for yet.
    /// </summary>
    public IReadOnlyList<NumberedFactor> ConflictingCluster => conflicting;

    /// <summary>The strongest clusters that the belief would allow.</summary>
    public List<ClosureCluster> CandidateClusters()
    {
        var likeliest = candidates
            .OrderBy(one => one.ScoreInGroup)
            .Take(MaxCandidates)
            .OrderBy(one => one.Score)
            .Select(one => one.Factor);
        return [.. ClosureClustering.Agreeing(likeliest, tree, marginalized, gates, effort)
            .OrderByDescending(cluster => cluster.Weight)
            .Take(ConsistencyCheck.MaxClusters)];
    }

    private static bool IsOneRun(SlamState state) =>
        state.Belief.Factors
            .OfType<RelativePoseFactor>()
            .Where(link => !link.IsGated && int.Abs(link.To.Index - link.From.Index) == 1)
            .DistinctBy(link => int.Max(link.From.Index, link.To.Index))
            .Count() >= state.Step;

    /// <returns>Its outlier score, if all of its neighbours agreed with it.</returns>
    private double Retest(int at, ImmutableHashSet<long> searched)
    {
        var one = rejected[at];
        var group = GroupAt(at);
        effort.CountFactors(1);
        var hypothesis = new InlierHypothesis(one.Factor, ClosureClustering.WeightOf(group));
        if (values is not null)
        {
            var probability = new RandomMatchModel(one.Factor, tree, marginalized).ProbabilityAt(values);
            var lowerBound = hypothesis.OutlierScore(new(0, 0, probability), gates);
            if (lowerBound > 1)
                return lowerBound;
        }

        if (FillLimit.Excludes(one.Factor, tree, state))
            return double.PositiveInfinity;

        var test = effort.InnovationOf(tree, marginalized, one.Factor).TestOf(0);
        var score = hypothesis.OutlierScore(test, gates);
        if (score < 1)
        {
            candidates.Add((one, gates.OutlierScore(one.Factor, test), score));
            return score;
        }
        var failsByInnovationAlone = hypothesis.OutlierScore(test with { ChiSquared = 0 }, gates) < 1;
        if (failsByInnovationAlone && !searched.Contains(one.Number))
        {
            group.RemoveAll(other => searched.Contains(other.Number));
            if (group.Count >= MinConflictingCluster && group.Count > conflicting.Count)
                conflicting = group;
        }
        return score;
    }

    /// <summary>A rejected factor, and then its neighbours.</summary>
    private List<NumberedFactor> GroupAt(int at)
    {
        List<NumberedFactor> group = [rejected[at]];
        var step = rejected[at].Factor.NewestStep;
        foreach (var direction in (int[])[-1, 1])
            for (var other = at + direction; other >= 0 && other < rejected.Length; other += direction)
            {
                if (int.Abs(rejected[other].Factor.NewestStep - step) > ClosureClustering.Reach)
                    break;
                if (ClosureClustering.AreNeighbours(rejected[at].Factor, rejected[other].Factor))
                    group.Add(rejected[other]);
            }
        return group;
    }
}
