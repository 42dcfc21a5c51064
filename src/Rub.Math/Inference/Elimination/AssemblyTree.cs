using Rub.Math.Collections;
using Rub.Math.Factors;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// The cliques to build, children first: an ordering's supernodes, merged where a few zeros save a marginal.
/// </summary>
internal sealed class AssemblyTree
{
    private const int MaxMergedPivots = 96;

    // What a clique costs beyond its arithmetic, counted in stored zeros.
    private const int CliqueOverhead = 48;

    private readonly Buckets supernodes = new();
    private int[] pivots = [], cliqueOf = [], rank = [];
    private int[] topSupernode = [], frontalCounts = [], firstRank = [];
    private Key[] keyOfRank = [];

    public MinimumDegree Ordering { get; } = new();

    public int Count { get; private set; }

    /// <summary>For each clique, the given elements that it takes in.</summary>
    public Buckets Elements { get; } = new();

    /// <summary>For each clique, those built here that are its children.</summary>
    public Buckets Children { get; } = new();

    public int FrontalCountOf(int clique) => frontalCounts[clique];

    public void Build(Key[][] last)
    {
        Ordering.Order(last);
        MergeSupernodes();
        RankVariables();
        Elements.Reset(Count, Ordering.GivenElements);
        for (var element = 0; element < Ordering.GivenElements; element++)
            Elements.Add(CliqueThatTakes(element), element);
        Children.Reset(Count, Count);
        for (var clique = 0; clique < Count - 1; clique++)
            Children.Add(CliqueThatTakes(Ordering.GivenElements + topSupernode[clique]), clique);
    }

    /// <summary>
    /// Frontals and separator, both in the order of elimination, so that a child's columns ascend in its parent.
    /// </summary>
    public Key[] KeysOf(int clique)
    {
        var separator = Ordering.SeparatorOf(topSupernode[clique]);
        var ranks = separator.Length <= 64 ? stackalloc int[64] : new int[separator.Length];
        ranks = ranks[..separator.Length];
        for (var i = 0; i < ranks.Length; i++)
            ranks[i] = rank[separator[i]];
        ranks.Sort();

        var frontals = frontalCounts[clique];
        var keys = new Key[frontals + ranks.Length];
        keyOfRank.AsSpan(firstRank[clique], frontals).CopyTo(keys);
        for (var i = 0; i < ranks.Length; i++)
            keys[frontals + i] = keyOfRank[ranks[i]];
        return keys;
    }

    private int CliqueThatTakes(int element)
    {
        var owner = Ordering.OwnerOf(element);
        return owner >= 0 ? cliqueOf[owner] : Count - 1;
    }

    private void MergeSupernodes()
    {
        var count = Ordering.Supernodes;
        Buffers.Fill(ref pivots, count, 0);
        Buffers.Grow(ref cliqueOf, count);
        Buffers.Grow(ref topSupernode, count);
        for (var node = 0; node < count; node++)
            foreach (var variable in Ordering.FrontalsOf(node))
                pivots[node] += Ordering.Variables[variable].Dimension;

        Count = 0;
        for (var node = 0; node < count; node++)
        {
            var parent = Ordering.OwnerOf(Ordering.GivenElements + node);
            if (parent >= 0 && parent < Ordering.FirstConstrained && WorthMerging(node, parent))
            {
                pivots[parent] += pivots[node];
                cliqueOf[node] = -1;
            }
            else
            {
                cliqueOf[node] = Count;
                topSupernode[Count++] = node;
            }
        }
        for (var node = count - 1; node >= 0; node--)
            if (cliqueOf[node] < 0)
                cliqueOf[node] = cliqueOf[Ordering.OwnerOf(Ordering.GivenElements + node)];
    }

    private bool WorthMerging(int child, int parent)
    {
        var separator = Ordering.SeparatorSizeOf(child);
        var zeros = pivots[child] * (pivots[parent] + Ordering.SeparatorSizeOf(parent) - separator);
        return pivots[child] + pivots[parent] <= MaxMergedPivots && zeros <= CliqueOverhead + separator * separator / 8;
    }

    private void RankVariables()
    {
        supernodes.Reset(Count, Ordering.Supernodes);
        for (var node = 0; node < Ordering.Supernodes; node++)
            supernodes.Add(cliqueOf[node], node);
        Buffers.Grow(ref rank, Ordering.Variables.Count);
        Buffers.Grow(ref keyOfRank, Ordering.Variables.Count);
        Buffers.Grow(ref firstRank, Count);
        Buffers.Grow(ref frontalCounts, Count);
        var next = 0;
        for (var clique = 0; clique < Count; clique++)
        {
            firstRank[clique] = next;
            foreach (var node in supernodes[clique])
                foreach (var variable in Ordering.FrontalsOf(node))
                {
                    rank[variable] = next;
                    keyOfRank[next++] = Ordering.Variables[variable];
                }
            frontalCounts[clique] = next - firstRank[clique];
        }
    }
}
