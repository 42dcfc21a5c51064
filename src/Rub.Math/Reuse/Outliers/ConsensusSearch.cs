namespace Rub.Math.Reuse.Outliers;

/// <summary>Hypotheses that are consistent with each other.</summary>
/// <param name="Inliers">
/// By each one's index among the hypotheses: its test, given those that were accepted before it.
/// </param>
/// <param name="Score">Their weights, each lessened by its outlier score.</param>
internal sealed record ConsensusSet(Dictionary<int, InnovationTest> Inliers, double Score);

/// <summary>
/// A greedy search for the best jointly compatible set among hypotheses that may each be true, but not all together.
/// </summary>
internal sealed class ConsensusSearch(
    JointInnovation innovations, IReadOnlyList<InlierHypothesis> hypotheses, AdaptiveGates gates)
{
    private const int MaxRestarts = 8;

    /// <summary>
    /// Takes the likeliest first. Since that one may be the false one, the strongest losers get to go first too.
    /// </summary>
    public ConsensusSet Best()
    {
        var best = Fill(first: null, _ => true);
        if (best.Inliers.Count == 0 || best.Inliers.Count == hypotheses.Count)
            return best;
        var restarts = Enumerable.Range(0, hypotheses.Count)
            .Where(index => !best.Inliers.ContainsKey(index))
            .Select(index => (Index: index, Gain: Gain(index, innovations.TestOf(index))))
            .Where(loser => loser.Gain > -1)
            .OrderByDescending(loser => loser.Gain)
            .Take(MaxRestarts)
            .ToArray();
        foreach (var (index, _) in restarts)
        {
            var rival = Fill(index, _ => true);
            if (rival.Score > best.Score)
                best = rival;
        }
        return best;
    }

    /// <summary>The best set among the first so many hypotheses, as if there were no others.</summary>
    public ConsensusSet Among(int count) => Fill(first: null, index => index < count);

    private ConsensusSet Fill(int? first, Predicate<int> mayTake)
    {
        var given = innovations.Copy();
        Dictionary<int, InnovationTest> inliers = [];
        var score = 0.0;
        for (var next = first ?? Likeliest(); next is { } index; next = Likeliest())
        {
            inliers[index] = given.TestOf(index);
            score += hypotheses[index].Fraction * Gain(index, inliers[index]);
            if (inliers.Count < hypotheses.Count)
                given.ConditionOn(index);
        }
        return new(inliers, score);

        int? Likeliest()
        {
            int? best = null;
            var bestGain = 0.0;
            for (var index = 0; index < hypotheses.Count; index++)
            {
                if (inliers.ContainsKey(index) || !mayTake(index))
                    continue;
                var gain = Gain(index, given.TestOf(index));
                if (gain > bestGain)
                {
                    best = index;
                    bestGain = gain;
                }
            }
            return best;
        }
    }

    private double Gain(int index, InnovationTest test) =>
        hypotheses[index].Weight * (1 - hypotheses[index].OutlierScore(test, gates));
}
