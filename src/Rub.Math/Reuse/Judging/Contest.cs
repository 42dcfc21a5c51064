using Rub.Math.Factors;

namespace Rub.Math.Reuse.Judging;

/// <summary>A factor that speaks for itself, or for a bundle that agrees with it.</summary>
/// <param name="Worth">How many single factors the bundle outweighs.</param>
/// <param name="Share">The part of the bundle that it speaks for.</param>
internal readonly record struct Claim(Factor Factor, double Worth = 1, double Share = 1)
{
    // The worth at which sightings have half of their full excuse. A few agree whenever they were matched together.
    private const double ManySightings = 8;

    /// <summary>It allows for so many times the belief's variance.</summary>
    public double Inflation { get; init; } = 1;

    /// <summary>
    /// Below 1 it may be taken. Agreement speaks against chance, and for more drift than the odometry admits. Where the belief
    /// knows the answer, only sightings of many landmarks can outvote it: neighbouring closures or fixes may share one error.
    /// </summary>
    public double Doubt(Surprise surprise, Gates gates)
    {
        var byNumbers = Factor.Sort == FactorSort.Sighting ? Worth / (Worth + ManySightings) : 0;
        var excuse = (1 + (Worth - 1) * double.Max(byNumbers, surprise.Looseness)) * (1 + (Inflation - 1) * surprise.BeliefsShare);
        return gates.Doubt(Factor, surprise with { ChiSquared = surprise.ChiSquared / excuse, Chance = surprise.Chance / Worth });
    }
}

/// <summary>Claims that hold together.</summary>
/// <param name="Taken">By each one's place among the claims: its surprise given those that were taken before it.</param>
/// <param name="Score">Their worth, each lessened by its doubt.</param>
internal sealed record Outcome(Dictionary<int, Surprise> Taken, double Score);

/// <summary>Chooses among claims that may each be true, but not all together.</summary>
internal sealed class Contest(Innovations innovations, IReadOnlyList<Claim> claims, Gates gates)
{
    private const int MaxRestarts = 8;

    /// <summary>Takes the least doubtful first. Since that one may be the false one, the strongest losers get to go first too.</summary>
    public Outcome Best()
    {
        var best = Fill(first: null, _ => true);
        if (best.Taken.Count == 0 || best.Taken.Count == claims.Count)
            return best;
        var hopeful = Enumerable.Range(0, claims.Count).Where(claim => !best.Taken.ContainsKey(claim))
            .Select(claim => (Claim: claim, Gain: Gain(claim, innovations.SurpriseOf(claim))))
            .Where(loser => loser.Gain > -1).OrderByDescending(loser => loser.Gain).Take(MaxRestarts).ToArray();
        foreach (var (claim, _) in hopeful)
            if (Fill(claim, _ => true) is var rival && rival.Score > best.Score)
                best = rival;
        return best;
    }

    /// <summary>The best of the claims before a place, if the others had not been made.</summary>
    public Outcome Among(int count) => Fill(first: null, claim => claim < count);

    private Outcome Fill(int? first, Predicate<int> mayTake)
    {
        var given = innovations.Copy();
        Dictionary<int, Surprise> taken = [];
        var score = 0.0;
        for (var next = first ?? Likeliest(); next is { } claim; next = Likeliest())
        {
            taken[claim] = given.SurpriseOf(claim);
            score += claims[claim].Share * Gain(claim, taken[claim]);
            if (taken.Count < claims.Count)
                given.Take(claim);
        }
        return new(taken, score);

        int? Likeliest()
        {
            (int? Claim, double Gain) best = (null, 0);
            for (var claim = 0; claim < claims.Count; claim++)
                if (!taken.ContainsKey(claim) && mayTake(claim) && Gain(claim, given.SurpriseOf(claim)) is var gain && gain > best.Gain)
                    best = (claim, gain);
            return best.Claim;
        }
    }

    private double Gain(int claim, Surprise surprise) => claims[claim].Worth * (1 - claims[claim].Doubt(surprise, gates));
}
