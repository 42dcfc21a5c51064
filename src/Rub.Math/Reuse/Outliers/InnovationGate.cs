using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// The first verdicts on an amendment's factors: each against the belief after the motion, and against the others.
/// </summary>
internal sealed class InnovationGate
{
    // So many are weighed together. That fixes the pose, and any others are then checked one by one.
    private const int MaxContested = 24;

    // Real odometry drifts far more than it says. A sighting is let in as generously as it is matched, and a review has
    // the last word.
    private const double Overconfidence = 16;

    private readonly SlamState state;
    private readonly Amendment amendment;

    // Places in the amendment's Added.
    private readonly int[] doubtful;
    private readonly Dictionary<int, InnovationTest> accepted = [];
    private AdaptiveGates learnt;

    private InnovationGate(SlamState state, Amendment amendment)
    {
        this.state = state;
        this.amendment = amendment;
        learnt = state.Outliers.Gates;
        // What places a new landmark has nothing to be checked against.
        var placed = amendment.Variables.Select(variable => variable.Key).ToHashSet();
        // Sightings that move from a duplicate to its original keep their verdicts:
        // the constellation was weighed as a whole.
        var moved =
            amendment.Dropped.SelectMany(state.Belief.FactorsOn).OfType<LandmarkFactor>().Select(Reading).ToHashSet();
        doubtful = [.. Enumerable.Range(0, amendment.Added.Length).Where(place => IsDoubtful(amendment.Added[place]))];

        bool IsDoubtful(Factor factor) =>
            factor.IsGated
            && !factor.Keys.Any(placed.Contains)
            && !(factor is LandmarkFactor seen && moved.Contains(Reading(seen)));

        static (Key, Point3) Reading(LandmarkFactor seen) => (seen.Pose, seen.Observation.Reading);
    }

    private AdaptiveGates Gates => state.Outliers.Gates;

    /// <summary>
    /// Without odometry, or with something taken away, the doubtful factors may be all that holds a variable.
    /// </summary>
    private bool MayBeNeeded =>
        amendment is { Pose: not null, Motion: null } || amendment.Removed.Length + amendment.Reweighted.Length > 0;

    public static InlierDecision Of(SlamState state, Amendment amendment)
    {
        var screening = new InnovationGate(state, amendment);
        return screening.doubtful.Length == 0 ? InlierDecision.None : screening.Rule();
    }

    private static InlierHypothesis ClaimOf(Factor factor) =>
        new(factor) { Inflation = factor.Category == FactorCategory.Observation ? Overconfidence : 1 };

    private InlierDecision Rule()
    {
        var trusted = MayBeNeeded ? null : TryApply(Without(doubtful));
        var tree = trusted ?? TryApply(Faint());
        if (tree is not null)
            Hear(tree);
        int[] refused = [.. doubtful.Where(place => !accepted.ContainsKey(place))];
        // Where the step cannot do without them, or fails even with them, they all go in,
        // and the correction says the rest.
        if (trusted is null && refused.Length > 0 && (tree is null || TryApply(Without(refused)) is null))
            refused = [];

        var ruling = new InlierDecision { RejectedOnArrival = [.. refused] };
        var ids = ruling.IdsOf(amendment, state.NextFactorNumber);
        var motions = ids.Length - amendment.Added.Length;
        int[] excused =
            [.. accepted.Keys.Where(place => Gates.OutlierScore(amendment.Added[place], accepted[place]) >= 1)];
        return ruling with
        {
            Unconfirmed = [.. accepted.Keys
                .Where(place => accepted[place].IsWeaklyTested)
                .Union(excused)
                .Select(place => ids[motions + place])],
            BorderlineCount = excused.Length,
            Gates = accepted.Aggregate(
                learnt, (gates, entry) => gates.AfterAccepting(amendment.Added[entry.Key], entry.Value)),
        };
    }

    private void Hear(BayesTree tree)
    {
        var count = int.Min(doubtful.Length, MaxContested);
        int[] contested = [.. Enumerable.Range(0, count).Select(number => doubtful[number * doubtful.Length / count])];
        var factors = Array.ConvertAll(contested, place => amendment.Added[place]);
        var innovations = JointInnovation.Of(tree, state.Marginalized, factors);
        var outcome = new ConsensusSearch(innovations, Array.ConvertAll(factors, ClaimOf), Gates).Best();
        foreach (var (claim, surprise) in outcome.Inliers)
            accepted[contested[claim]] = surprise;
        foreach (var claim in Enumerable.Range(0, count).Where(claim => !outcome.Inliers.ContainsKey(claim)))
            learnt = learnt.AfterRejecting(factors[claim], innovations.TestOf(claim));
        if (count == doubtful.Length)
            return;

        Factor[] taken = [.. outcome.Inliers.Keys.Select(claim => factors[claim])];
        var firm = tree.Apply(new() { Added = new LinearizationPoints(tree, []).Linearize(taken) });
        int[] others = [.. doubtful.Except(contested)];
        var estimates = firm.Estimates([.. others.SelectMany(place => amendment.Added[place].Keys).Distinct()]);
        foreach (var place in others)
        {
            // The plain error is never the smaller, and costs far less.
            var factor = amendment.Added[place];
            var plain = new InnovationTest(factor.SquaredError(estimates), 0);
            var surprise = Gates.OutlierScore(factor, plain) < 0.25
                ? plain
                : JointInnovation.Of(firm, state.Marginalized, factor).TestOf(0);
            if (ClaimOf(factor).OutlierScore(surprise, Gates) < 1)
                accepted[place] = surprise;
        }
    }

    private Amendment Without(int[] places)
    {
        var left = places.ToHashSet();
        return amendment with { Added = [.. amendment.Added.Where((_, place) => !left.Contains(place))] };
    }

    private Amendment Faint()
    {
        var rest = Without(doubtful);
        return rest with
        {
            Added = rest.Added.AddRange(doubtful.Select(place => WeakFactors.Of(amendment.Added[place]))),
        };
    }

    private BayesTree? TryApply(Amendment part)
    {
        try
        {
            var posterior = Corrector.Step(state, null, part).Posterior;
            return posterior.Belief.AsTree(posterior.PoseKey);
        }
        catch (UnsolvableException)
        {
            return null;
        }
    }
}
