using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// Gates an amendment's factors on their innovations as they arrive: each against the belief after the motion, and
/// against the others.
/// </summary>
internal sealed class InnovationGate
{
    // So many are weighed together. That fixes the pose, and any others are then checked one by one.
    private const int MaxJointlyTested = 24;

    // Real odometry drifts far more than it says. A sighting is let in as generously as it is matched, and a review has
    // the last word.
    private const double Overconfidence = 16;

    private readonly SlamState state;
    private readonly Amendment amendment;

    // Indices in the amendment's Added.
    private readonly int[] gated;
    private readonly Dictionary<int, InnovationTest> accepted = [];
    private AdaptiveGates learnt;

    private InnovationGate(SlamState state, Amendment amendment)
    {
        this.state = state;
        this.amendment = amendment;
        learnt = state.Outliers.Gates;
        // What initialises a new landmark has nothing to be checked against. A step's own state has its motion model.
        var newKeys = amendment.Variables.Select(variable => variable.Key).Where(key => !key.BelongsToStep).ToHashSet();
        // Sightings that move from a duplicate to its original stay accepted: the constellation was weighed as a whole.
        var duplicates = amendment.Dropped.SelectMany(state.Belief.FactorsOn).OfType<LandmarkFactor>();
        var moved = duplicates.Select(Reading).ToHashSet();
        gated = [.. Enumerable.Range(0, amendment.Added.Length).Where(index => NeedsTest(amendment.Added[index]))];

        bool NeedsTest(Factor factor) => factor.IsGated && !factor.Keys.Any(newKeys.Contains) && !IsMoved(factor);

        bool IsMoved(Factor factor) => factor is LandmarkFactor seen && moved.Contains(Reading(seen));

        static (Key, Point3) Reading(LandmarkFactor seen) => (seen.Pose, seen.Observation.Reading);
    }

    private AdaptiveGates Gates => state.Outliers.Gates;

    /// <summary>
    /// Without odometry, or with something taken away, the gated factors may be all that holds a variable.
    /// </summary>
    private bool MayBeNeeded =>
        amendment is { Pose: not null, Motion: null } || amendment.Removed.Length + amendment.Reweighted.Length > 0;

    public static InlierDecision Of(SlamState state, Amendment amendment)
    {
        var gate = new InnovationGate(state, amendment);
        return gate.gated.Length == 0 ? InlierDecision.None : gate.Decide();
    }

    private static InlierHypothesis HypothesisOf(Factor factor) =>
        new(factor) { Inflation = factor.Category == FactorCategory.Observation ? Overconfidence : 1 };

    private InlierDecision Decide()
    {
        var trusted = MayBeNeeded ? null : TryApply(Without(gated));
        var tree = trusted ?? TryApply(WithWeakFactors());
        int[] untested = tree is null
            ? []
            : Array.FindAll(gated, index => FillLimit.Excludes(amendment.Added[index], tree, state));
        if (tree is not null && untested.Length < gated.Length)
            Test(tree, untested.Length == 0 ? gated : [.. gated.Except(untested)]);
        int[] rejected = [.. gated.Where(index => !accepted.ContainsKey(index))];
        // Where the step cannot do without them, or fails even with them, they all go in, and the correction says the
        // rest.
        if (trusted is null && rejected.Length > 0)
        {
            var isSolvableWithout = tree is not null && TryApply(Without(rejected)) is not null;
            if (!isSolvableWithout)
                rejected = [];
        }

        var decision = new InlierDecision { RejectedOnArrival = [.. rejected] };
        var ids = decision.IdsOf(amendment, state.NextFactorNumber);
        var motions = ids.Length - amendment.Added.Length;
        int[] borderline =
            [.. accepted.Keys.Where(index => Gates.OutlierScore(amendment.Added[index], accepted[index]) >= 1)];
        var weaklyTested = accepted.Keys.Where(index => accepted[index].IsWeaklyTested);
        return decision with
        {
            Unconfirmed = [.. weaklyTested.Union(borderline).Select(index => ids[motions + index])],
            BorderlineCount = borderline.Length,
            UntestedCount = rejected.Length == 0 ? 0 : untested.Length,
            Gates = accepted.Aggregate(
                learnt, (gates, entry) => gates.AfterAccepting(amendment.Added[entry.Key], entry.Value)),
        };
    }

    private void Test(BayesTree tree, int[] indices)
    {
        var count = int.Min(indices.Length, MaxJointlyTested);
        int[] joint = [.. Enumerable.Range(0, count).Select(number => indices[number * indices.Length / count])];
        var factors = Array.ConvertAll(joint, index => amendment.Added[index]);
        var innovations = JointInnovation.Of(tree, state.Marginalized, factors);
        var consensus = new ConsensusSearch(innovations, Array.ConvertAll(factors, HypothesisOf), Gates).Best();
        foreach (var (at, test) in consensus.Inliers)
            accepted[joint[at]] = test;
        foreach (var at in Enumerable.Range(0, count).Where(at => !consensus.Inliers.ContainsKey(at)))
            learnt = learnt.AfterRejecting(factors[at], innovations.TestOf(at));
        if (count < indices.Length)
            TestSingly(tree, [.. consensus.Inliers.Keys.Select(at => factors[at])], [.. indices.Except(joint)]);
    }

    /// <param name="inliers">Those of the joint test, which fix the pose.</param>
    private void TestSingly(BayesTree tree, Factor[] inliers, int[] others)
    {
        var firm = tree.Apply(new() { Added = new LinearizationPoints(tree, []).Linearize(inliers) });
        var estimates = firm.Estimates([.. others.SelectMany(index => amendment.Added[index].Keys).Distinct()]);
        foreach (var index in others)
        {
            // The plain error is never the smaller, and costs far less.
            var factor = amendment.Added[index];
            var plain = new InnovationTest(factor.SquaredError(estimates), 0);
            var test = Gates.OutlierScore(factor, plain) < 0.25
                ? plain
                : JointInnovation.Of(firm, state.Marginalized, factor).TestOf(0);
            if (HypothesisOf(factor).OutlierScore(test, Gates) < 1)
                accepted[index] = test;
        }
    }

    private Amendment Without(int[] indices)
    {
        var left = indices.ToHashSet();
        return amendment with { Added = [.. amendment.Added.Where((_, index) => !left.Contains(index))] };
    }

    private Amendment WithWeakFactors()
    {
        var rest = Without(gated);
        return rest with
        {
            Added = rest.Added.AddRange(gated.Select(index => WeakFactors.Of(amendment.Added[index]))),
        };
    }

    private BayesTree? TryApply(Amendment part)
    {
        if (part is { Pose: null, Variables: [], Added: [], Removed: [], Reweighted: [], Restored: [], Dropped: [] })
            return state.Belief.AsTree(state.PoseKey);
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
