namespace Rub.Perception.Formats.Graphs;

/// <summary>Union-find: sets of the numbers below a count, each known by its smallest.</summary>
internal sealed class DisjointSets(int count)
{
    private readonly int[] parents = [.. Enumerable.Range(0, count)];

    public int Find(int member)
    {
        while (parents[member] != member)
        {
            // Path halving.
            parents[member] = parents[parents[member]];
            member = parents[member];
        }
        return member;
    }

    /// <returns>The name of the set that is gone, or null if they were in one set already.</returns>
    public int? Join(int one, int other)
    {
        one = Find(one);
        other = Find(other);
        if (one == other)
            return null;
        parents[int.Max(one, other)] = int.Min(one, other);
        return int.Max(one, other);
    }
}
