using System.Runtime.CompilerServices;
using Rub.Math.Collections;

namespace Rub.Math.Inference.Tree;

/// <summary>
/// A set of cliques that has the parent of each: the top of a tree. They are numbered in the order found.
/// </summary>
internal sealed class CliquePaths
{
    private const int FewCliques = 64;

    private readonly KeySet firstKeys = new();
    private Clique[] cliques = new Clique[64];
    private int[] parents = new int[64];
    private int[] order = new int[64];
    private long[] serials = new long[64];

    public int Count => firstKeys.Count;

    public Clique this[int index] => cliques[index];

    /// <summary>The parent's number, or −1 for the root.</summary>
    public int ParentOf(int index) => parents[index];

    public int IndexOf(Clique clique) => firstKeys.IndexOf(clique.Keys[0]);

    /// <summary>Lets go of the cliques, so that an idle thread keeps no old belief alive.</summary>
    public void Clear()
    {
        cliques.AsSpan(0, Count).Clear();
        firstKeys.Clear();
    }

    /// <summary>Adds a clique with its ancestors, and returns its number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int AddPath(BayesTree tree, Clique start)
    {
        var known = IndexOf(start);
        return known >= 0 ? known : AddNewPath(tree, start);
    }

    public int AddChild(Clique clique, int parent)
    {
        Buffers.Grow(ref cliques, Count + 1);
        Buffers.Grow(ref parents, Count + 1);
        cliques[Count] = clique;
        parents[Count] = parent;
        return firstKeys.AddNew(clique.Keys[0]);
    }

    /// <summary>The numbers, each child before its parent.</summary>
    public ReadOnlySpan<int> ChildrenFirst()
    {
        Buffers.Grow(ref order, Count);
        Buffers.Grow(ref serials, Count);
        // Each path is in order, so a step's few are soon sorted by insertion.
        var isFew = Count <= FewCliques;
        for (var i = 0; i < Count; i++)
        {
            var at = i;
            for (; isFew && at > 0 && serials[at - 1] > cliques[i].Serial; at--)
            {
                order[at] = order[at - 1];
                serials[at] = serials[at - 1];
            }
            order[at] = i;
            serials[at] = cliques[i].Serial;
        }
        if (!isFew)
            serials.AsSpan(0, Count).Sort(order.AsSpan(0, Count));
        return order.AsSpan(0, Count);
    }

    /// <summary>
    /// Fills a layout with the cliques' frontals, in the order of <see cref="ChildrenFirst"/>, which it returns.
    /// </summary>
    /// <param name="widest">The largest stride among them.</param>
    public ReadOnlySpan<int> LayOut(ColumnLayout layout, out int widest)
    {
        var childrenFirst = ChildrenFirst();
        layout.Reset([]);
        widest = 0;
        foreach (var index in childrenFirst)
        {
            layout.Append(cliques[index].Frontals);
            widest = int.Max(widest, cliques[index].Stride);
        }
        return childrenFirst;
    }

    private int AddNewPath(BayesTree tree, Clique start)
    {
        var first = AddChild(start, -1);
        for (var below = first; tree.ParentOf(cliques[below]) is { } parent; below++)
        {
            var known = IndexOf(parent);
            var index = known >= 0 ? known : AddChild(parent, -1);
            parents[below] = index;
            if (known >= 0)
                break;
        }
        return first;
    }
}
