using Rub.Math.Factors;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>
/// Chooses the set S to order last. The belief is p(rest | S) · p(S), and a step that touches only S changes only p(S).
/// S is cut into small cliques with the likeliest variables highest, so a step pays only for as deep as it reaches.
/// </summary>
internal static class LiftedSet
{
    private const double MinChance = 0.02;

    // In scalar dimensions.
    private const int MaxSize = 150, MaxCliqueSize = 24;

    // Each step adds its pose to the root; this many may gather there before they are worth an elimination.
    private const int SparePoses = 3;

    /// <summary>The cliques of S, the root last.</summary>
    public static Key[][] Choose(StepStatistics statistics, Key newest)
    {
        var ranked = statistics.Ranked(MinChance);
        var expectedLandmarkSize = 0.0;
        foreach (var (key, chance) in ranked)
            expectedLandmarkSize += key.IsPose ? 0 : chance * key.Dimension;

        List<Key> lifted = [newest];
        // So many landmarks would make one dense block. They stay leaves, and the poses above them are lifted.
        var landmarksStayLeaves = expectedLandmarkSize > MaxSize / 2;
        for (var index = newest.Index - 1; landmarksStayLeaves && index >= statistics.OldestTrackedPose && lifted.Count < MaxSize; index--)
            lifted.Add(Key.Pose(newest.Space, index));
        foreach (var (key, _) in ranked)
            if (!landmarksStayLeaves || (key.IsPose && !lifted.Contains(key)))
                lifted.Add(key);
        return CutIntoCliques(lifted);
    }

    /// <summary>
    /// Whether eliminating again would gain nothing: no marginal is stale, and S is in no more than the cliques it needs.
    /// </summary>
    public static bool IsOnTop(BayesTree tree, Key[][] lifted)
    {
        var root = tree.Root!;
        if (tree.HasStaleMarginals || (root.Form == MarginalForm.Stale && root.FrontalCount > lifted[^1].Length + SparePoses))
            return false;
        Clique? clique = null;
        for (var level = lifted.Length - 1; level >= 0; level--)
            foreach (var key in lifted[level])
                if (tree.Index.Homes[key] is { } home && home != root && home != clique)
                {
                    if (level == lifted.Length - 1 || tree.ParentOf(home) != (clique ?? root))
                        return false;
                    clique = home;
                }
        return true;
    }

    private static Key[][] CutIntoCliques(List<Key> likeliestFirst)
    {
        List<Key[]> cliques = [];
        for (int start = 0, end = 0, total = 0; start < likeliestFirst.Count && total < MaxSize; start = end)
        {
            for (var size = 0; end < likeliestFirst.Count && size + likeliestFirst[end].Dimension <= MaxCliqueSize; end++)
                (size, total) = (size + likeliestFirst[end].Dimension, total + likeliestFirst[end].Dimension);
            var clique = likeliestFirst.GetRange(start, end - start);
            clique.Reverse();
            cliques.Add([.. clique]);
        }
        cliques.Reverse();
        return [.. cliques];
    }
}
