using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Repair;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Outliers;

namespace Rub.Math.Reuse;

/// <summary>
/// The belief with factors that the next step will bring, and that are known before it comes: the closures that a
/// search has found. They join old poses, so this one prediction serves every action.
/// </summary>
internal sealed class ForeseenFactors
{
    private readonly InlierDecision decision;

    // With the numbers that they get if they follow a motion, and nothing else comes.
    private readonly LinearFactor[] accepted;

    private ForeseenFactors(
        ImmutableArray<Factor> given, InlierDecision decision, LinearFactor[] accepted, BayesTree tree)
    {
        Given = given;
        this.decision = decision;
        this.accepted = accepted;
        Tree = tree;
    }

    /// <summary>The rejected ones too.</summary>
    public ImmutableArray<Factor> Given { get; }

    /// <summary>The prepared belief, with those that the gate has accepted.</summary>
    public BayesTree Tree { get; }

    /// <returns>Null if the belief cannot be solved with them, which the step will then find for itself.</returns>
    public static ForeseenFactors? Of(SlamState prepared, ImmutableArray<Factor> factors)
    {
        try
        {
            // The motion leads to a pose that nothing else names, so it says nothing for or against them.
            var decision = InnovationGate.Of(prepared, new() { Added = factors });
            Factor[] inliers = [.. factors.Where((_, index) => !decision.RejectedOnArrival.Contains(index))];
            var before = (BayesTree)prepared.Belief;
            var linear = new LinearizationPoints(before, []).Linearize(inliers, prepared.NextFactorNumber + 1);
            var tree = TreeRepair.Apply(before, new(prepared.PoseKey) { Added = linear })
                ?? before.Apply(new() { Added = linear, Last = prepared.LiftedOrder() });
            // Correct will look variables up in it, and should not have to build the tables.
            _ = tree.Index;
            return new(factors, AfterMotion(decision), linear, tree);
        }
        catch (UnsolvableException)
        {
            return null;
        }
    }

    /// <returns>Null unless the step brings a motion, these factors and no others.</returns>
    public InlierDecision? DecisionFor(Amendment step) =>
        step is { Motion: not null, Variables: [], Removed: [], Reweighted: [] } && step.Added.SequenceEqual(Given)
            ? decision
            : null;

    /// <returns>Null if one of those in <see cref="Tree"/> has not come.</returns>
    public AssociationDiff? Against(LinearFactor[] real)
    {
        var kept = new KeptFactor[accepted.Length];
        List<LinearFactor> others = [.. real];
        foreach (var (number, foreseen) in accepted.Index())
        {
            var at = others.FindIndex(factor => factor.Source == foreseen.Source);
            if (at < 0)
                return null;
            var same = others[at].Number == foreseen.Number ? foreseen : others[at];
            kept[number] = new(foreseen, same, same);
            others.RemoveAt(at);
        }
        return new(real, kept, [], [.. others], accepted);
    }

    /// <summary>The motion takes the first number.</summary>
    private static InlierDecision AfterMotion(InlierDecision decision) => decision with
    {
        Unconfirmed = [.. decision.Unconfirmed.Select(id => new FactorId(id.Number + 1, id.Variable))],
    };
}
