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
    private const double MaxMisses = 0.15, MaxDetours = 20;

    // In scalar dimensions from the root: the lifted set, and what has gathered about it since.
    private const int TopSize = LiftedSet.MaxSize + 50;

    public bool CallsForFetching => Misses >= MaxMisses;

    public bool CallsForOrdering => ExcessDepth >= MaxDetours;

    /// <summary>The debt after one more step on the tree as it is.</summary>
    /// <param name="onTop">Is given the wanted variables that need no fetching.</param>
    public DeferredLiftCost After(BayesTree tree, List<RankedVariable> wanted, Key newest, List<Key> onTop)
    {
        var misses = Misses;
        var detours = ExcessDepth;
        var place = newest.Dimension;
        Clique? last = null;
        var depth = 0;
        foreach (var (key, chance) in wanted)
        {
            place += key.Dimension;
            if (tree.Index.Cliques[key] is not { } home)
                continue;
            depth = home == last ? depth : DepthOf(tree, home);
            last = home;
            if (depth > TopSize)
                misses += chance;
            else
            {
                onTop.Add(key);
                detours += chance * int.Max(0, depth - int.Max(place, LiftedSet.MaxCliqueSize));
            }
        }
        // Each step leaves its pose in the root, where later ones must copy it,
        // though their rows mostly begin after it.
        var surplus = int.Max(0, tree.Root!.Pivots - int.Min(place, LiftedSet.MaxCliqueSize));
        return new(misses, detours + surplus / 2.0);
    }

    /// <summary>Counts no further than the top.</summary>
    private static int DepthOf(BayesTree tree, Clique home)
    {
        var depth = 0;
        for (var clique = home; clique is not null && depth <= TopSize; clique = tree.ParentOf(clique))
            depth += clique.Pivots;
        return depth;
    }
}
