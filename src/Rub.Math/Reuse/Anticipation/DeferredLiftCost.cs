using Rub.Math.Factors;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>
/// What the updates since the last lift are expected to have lost by going without another. An elimination costs many
/// updates, so Prepare lets the loss add up: to put the top of the tree in order, and for far longer before it fetches
/// variables from below, which eliminates the largest cliques again.
/// </summary>
/// <param name="Misses">Variables touched below the top.</param>
/// <param name="ExcessDepth">Scalar dimensions of the top that were passed in vain.</param>
internal readonly record struct DeferredLiftCost(double Misses, double ExcessDepth)
{
    private const double MaxMisses = 0.3, MaxExcessDepth = 50;

    // In scalar dimensions from the root: the lifted set, and what has gathered about it since.
    private const int TopSize = LiftedSet.MaxSize + 50;

    public bool CallsForFetching => Misses >= MaxMisses;

    public bool CallsForOrdering => ExcessDepth >= MaxExcessDepth;

    /// <summary>The cost after one more step on the tree as it is.</summary>
    /// <param name="onTop">Is given the wanted variables that need no fetching.</param>
    public DeferredLiftCost After(BayesTree tree, List<RankedVariable> wanted, Key newest, List<Key> onTop)
    {
        var misses = Misses;
        var excessDepth = ExcessDepth;
        var idealDepth = newest.Dimension;
        Clique? last = null;
        var depth = 0;
        foreach (var (key, probability) in wanted)
        {
            idealDepth += key.Dimension;
            if (tree.Index.Cliques[key] is not { } own)
                continue;
            depth = own == last ? depth : DepthOf(tree, own);
            last = own;
            if (depth > TopSize)
                misses += probability;
            else
            {
                onTop.Add(key);
                excessDepth += probability * int.Max(0, depth - int.Max(idealDepth, LiftedSet.MaxCliqueSize));
            }
        }
        // Each step leaves its pose in the root, where later ones must copy it, though their rows mostly begin after
        // it.
        var surplus = int.Max(0, tree.Root!.Pivots - int.Min(idealDepth, LiftedSet.MaxCliqueSize));
        return new(misses, excessDepth + surplus / 2.0);
    }

    /// <summary>Counts no further than the top.</summary>
    private static int DepthOf(BayesTree tree, Clique own)
    {
        var depth = 0;
        for (var clique = own; clique is not null && depth <= TopSize; clique = tree.ParentOf(clique))
            depth += clique.Pivots;
        return depth;
    }
}
