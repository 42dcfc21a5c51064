using Rub.Math.Factors;

namespace Rub.Math.Reuse.Outliers;

/// <summary>A factor that speaks for itself, or for a bundle that agrees with it.</summary>
/// <param name="Weight">How many single factors the bundle outweighs.</param>
/// <param name="Fraction">The part of the bundle that it speaks for.</param>
internal readonly record struct InlierHypothesis(Factor Factor, double Weight = 1, double Fraction = 1)
{
    // The worth at which sightings have half of their full excuse. A few agree whenever they were matched together.
    private const double ManySightings = 8;

    /// <summary>It allows for so many times the belief's variance.</summary>
    public double Inflation { get; init; } = 1;

    /// <summary>
    /// Below 1 it may be taken. Agreement speaks against chance, and for more drift than the odometry admits. Where the
    /// belief knows the answer, only sightings of many landmarks can outvote it: neighbouring closures or fixes may
    /// share one error.
    /// </summary>
    public double OutlierScore(InnovationTest surprise, AdaptiveGates gates)
    {
        var byNumbers = Factor.Category == FactorCategory.Observation ? Weight / (Weight + ManySightings) : 0;
        var excuse = (1 + (Weight - 1) * double.Max(byNumbers, surprise.DriftFraction))
            * (1 + (Inflation - 1) * surprise.BeliefFraction);
        return gates.OutlierScore(Factor, surprise with
        {
            ChiSquared = surprise.ChiSquared / excuse,
            RandomMatchProbability = surprise.RandomMatchProbability / Weight,
        });
    }
}

/// <summary>Claims that hold together.</summary>
/// <param name="Inliers">
/// By each one's place among the claims: its surprise given those that were taken before it.
/// </param>
/// <param name="Score">Their worth, each lessened by its doubt.</param>
internal sealed record ConsensusSet(Dictionary<int, InnovationTest> Inliers, double Score);

/// <summary>Chooses among claims that may each be true, but not all together.</summary>
internal sealed class ConsensusSearch(
    JointInnovation innovations, IReadOnlyList<InlierHypothesis> claims, AdaptiveGates gates)
{
    private const int MaxRestarts = 8;

    /// <summary>
    /// Takes the least doubtful first. Since that one may be the false one, the strongest losers get to go first too.
    /// </summary>
    public ConsensusSet Best()
    {
        var best = Fill(first: null, _ => true);
        if (best.Inliers.Count == 0 || best.Inliers.Count == claims.Count)
            return best;
        var hopeful = Enumerable.Range(0, claims.Count).Where(claim => !best.Inliers.ContainsKey(claim))
            .Select(claim => (Claim: claim, Gain: Gain(claim, innovations.TestOf(claim))))
            .Where(loser => loser.Gain > -1).OrderByDescending(loser => loser.Gain).Take(MaxRestarts).ToArray();
        foreach (var (claim, _) in hopeful)
            if (Fill(claim, _ => true) is var rival && rival.Score > best.Score)
                best = rival;
        return best;
    }

    /// <summary>The best of the claims before a place, if the others had not been made.</summary>
    public ConsensusSet Among(int count) => Fill(first: null, claim => claim < count);

    private ConsensusSet Fill(int? first, Predicate<int> mayTake)
    {
        var given = innovations.Copy();
        Dictionary<int, InnovationTest> taken = [];
        var score = 0.0;
        for (var next = first ?? Likeliest(); next is { } claim; next = Likeliest())
        {
            taken[claim] = given.TestOf(claim);
            score += claims[claim].Fraction * Gain(claim, taken[claim]);
            if (taken.Count < claims.Count)
                given.ConditionOn(claim);
        }
        return new(taken, score);

        int? Likeliest()
        {
            (int? Claim, double Gain) best = (null, 0);
            for (var claim = 0; claim < claims.Count; claim++)
                if (!taken.ContainsKey(claim)
                    && mayTake(claim)
                    && Gain(claim, given.TestOf(claim)) is var gain
                    && gain > best.Gain)
                    best = (claim, gain);
            return best.Claim;
        }
    }

    private double Gain(int claim, InnovationTest surprise) =>
        claims[claim].Weight * (1 - claims[claim].OutlierScore(surprise, gates));
}
