using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>A variable, and the probability that the next step touches it.</summary>
internal readonly record struct RankedVariable(Key Key, double Probability);

/// <summary>
/// Chooses the set S to order last. The belief is p(rest | S) · p(S), and a step that touches only S changes only p(S).
/// S is cut into small cliques with the likeliest variables highest, so a step pays only for as deep as it reaches.
/// </summary>
internal static class LiftedSet
{
    /// <summary>In scalar dimensions.</summary>
    public const int MaxSize = 150, MaxCliqueSize = 24;

    private const double MinProbability = 0.02;

    /// <summary>
    /// The variables that the next step should find on top, the likeliest first, and no more than fit.
    /// </summary>
    public static List<RankedVariable> Wanted(StepStatistics statistics, Key newest)
    {
        var wanted = statistics.Ranked(MinProbability);
        var expectedLandmarkSize = 0.0;
        foreach (var (key, probability) in wanted)
            expectedLandmarkSize += key.IsPose ? 0 : probability * key.Dimension;
        if (expectedLandmarkSize > MaxSize / 2)
            wanted = WithLandmarksAsLeaves(wanted, statistics.OldestTrackedPose, newest);

        var count = 0;
        var size = newest.Dimension;
        while (count < wanted.Count && size < MaxSize)
            size += wanted[count++].Key.Dimension;
        wanted.RemoveRange(count, wanted.Count - count);
        return wanted;
    }

    /// <summary>
    /// The cliques of S, the root last. What room the wanted variables leave goes to those that later steps may want.
    /// </summary>
    public static Key[][] Cliques(Key newest, List<RankedVariable> wanted, IEnumerable<Key> later)
    {
        var lifted = PerThread<KeySet>.Instance;
        lifted.Clear();
        lifted.Add(newest);
        foreach (var (key, _) in wanted)
            lifted.Add(key);
        var count = lifted.Count;
        var size = Key.TotalDimension(lifted.Keys);
        foreach (var key in later)
        {
            if (size >= MaxSize)
                break;
            size += lifted.Contains(key) ? 0 : key.Dimension;
            lifted.Add(key);
        }

        List<Key[]> cliques = [];
        Cut(lifted.Keys[..count], cliques);
        Cut(lifted.Keys[count..], cliques);
        cliques.Reverse();
        return [.. cliques];
    }

    /// <summary>
    /// So many landmarks would make one dense block. They stay leaves, and the poses above them are lifted.
    /// </summary>
    private static List<RankedVariable> WithLandmarksAsLeaves(
        List<RankedVariable> ranked, int oldestTracked, Key newest)
    {
        List<RankedVariable> poses = [];
        for (var index = newest.Index - 1; index >= oldestTracked && poses.Count < MaxSize; index--)
            poses.Add(new(Key.Pose(newest.Space, index), 1.0 / (newest.Index - index)));
        poses.AddRange(ranked.FindAll(entry => entry.Key.IsPose && entry.Key.Index < oldestTracked));
        return poses;
    }

    private static void Cut(ReadOnlySpan<Key> likeliestFirst, List<Key[]> cliques)
    {
        while (!likeliestFirst.IsEmpty)
        {
            var count = 0;
            var size = 0;
            while (count < likeliestFirst.Length && size + likeliestFirst[count].Dimension <= MaxCliqueSize)
                size += likeliestFirst[count++].Dimension;
            var clique = likeliestFirst[..count].ToArray();
            Array.Reverse(clique);
            cliques.Add(clique);
            likeliestFirst = likeliestFirst[count..];
        }
    }
}
