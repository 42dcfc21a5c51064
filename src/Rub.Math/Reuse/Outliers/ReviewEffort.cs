using Rub.Math.Factors;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// Counts the work of one review. It goes by the sizes of what is computed and not by a clock, so a replay repeats
/// exactly. A unit is about a nanosecond.
/// </summary>
/// <param name="limit">Beyond it, the review tests no more factors, and decides by those that it has tested.</param>
internal sealed class ReviewEffort(long limit)
{
    // Linearising a factor, or looking one over.
    private const long PerFactor = 2000;

    // Dense kernels are so much faster than a walk through the tree.
    private const long DenseOperationsPerUnit = 8;

    private const int PassesInDampedIteration = 5;

    public long Spent { get; private set; }

    public bool IsExhausted => Spent > limit;

    /// <summary>Of a reversal that took so many iterations to settle.</summary>
    public static int PassesOf(int iterations)
    {
        var damped = int.Max(0, iterations - MapSettling.LocalIterations);
        return 1 + iterations - damped + PassesInDampedIteration * damped;
    }

    /// <summary>A pass is a factorisation of the tree, or a solution with a look at every factor.</summary>
    public static long PassOver(BayesTree tree) => tree.Cliques.Sum(
        clique => PerFactor * clique.Factors.Length
            + (long)clique.Pivots * clique.Size * clique.Size / DenseOperationsPerUnit);

    public void CountPasses(BayesTree tree, int passes) => Spent += passes * PassOver(tree);

    public void CountFactors(int count) => Spent += PerFactor * count;

    public void CountConsensusSearch(JointInnovation among) => Spent += (long)among.Rows * among.Rows * among.Rows / 2;

    /// <summary><see cref="JointInnovation.Of"/>, counted.</summary>
    public JointInnovation InnovationOf(
        BayesTree tree, MarginalizedPoses marginalized, params IReadOnlyList<Factor> factors)
    {
        var innovation = JointInnovation.Of(tree, marginalized, factors);
        Spent += PerFactor * factors.Count + innovation.Entries * innovation.Rows / 4;
        return innovation;
    }
}
