using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference.Repair;

/// <summary>
/// The part of a tree that a <see cref="RowChange"/> reaches, and where each of its factors enters. Its nodes are
/// numbered: the new variables, each a leaf, and then the cliques on the paths to the root.
/// </summary>
internal sealed class RepairRoutes
{
    private readonly CliquePaths paths = new();
    private int[] entries = [], leafParents = [], order = [];

    public KeySet Leaves { get; } = new();

    public int Nodes => Leaves.Count + paths.Count;

    /// <summary>For each node, the numbers of the added factors that enter there.</summary>
    public Buckets Added { get; } = new();

    public Buckets Removed { get; } = new();

    /// <summary>Without those that came just as they were predicted. The last come first.</summary>
    public Buckets Kept { get; } = new();

    /// <summary>For each node, those that are its children.</summary>
    public Buckets Children { get; } = new();

    /// <summary>Null for a new leaf.</summary>
    public Clique? CliqueOf(int node) => node < Leaves.Count ? null : paths[node - Leaves.Count];

    public Key LeafOf(int node) => Leaves[node];

    public bool Has(Clique clique) => paths.IndexOf(clique) >= 0;

    public void Clear()
    {
        paths.Clear();
        Leaves.Clear();
    }

    public ReadOnlySpan<int> ChildrenFirst()
    {
        Buffers.Grow(ref order, Nodes);
        var count = 0;
        for (; count < Leaves.Count; count++)
            order[count] = count;
        foreach (var clique in paths.ChildrenFirst())
            order[count++] = Leaves.Count + clique;
        return order.AsSpan(0, count);
    }

    public void Find(BayesTree tree, in RowChange change)
    {
        foreach (ref readonly var variable in change.NewVariables.AsSpan())
            if (!change.GoesIntoRoot(variable.Key))
                Leaves.Add(variable.Key);
        Buffers.Fill(ref leafParents, Leaves.Count, -1);
        Buffers.Grow(ref entries, change.Added.Length + change.Removed.Length + change.Kept.Length);

        var next = 0;
        foreach (var factor in change.Added)
            entries[next++] = Enter(tree, factor);
        foreach (var factor in change.Removed)
            entries[next++] = Enter(tree, factor);
        foreach (var (predicted, real, _) in change.Kept)
            entries[next++] = predicted == real ? -1 : Enter(tree, predicted);
        foreach (var factor in change.Visited)
            Enter(tree, factor);
        if (change.NewVariables.Length > 0)
            paths.AddPath(tree, tree.Root!);
        if (Nodes > 0)
            Sort(change.Added.Length, change.Removed.Length, change.Kept.Length);
    }

    private int Enter(BayesTree tree, LinearFactor factor)
    {
        var clique = paths.AddPath(tree, tree.Index.LowestClique(factor.Keys) ?? tree.Root!);
        for (var i = 0; i < factor.Keys.Length && Leaves.Count > 0; i++)
        {
            var leaf = Leaves.IndexOf(factor.Keys[i]);
            if (leaf < 0)
                continue;
            if (leafParents[leaf] < 0 || paths[clique].Serial < paths[leafParents[leaf]].Serial)
                leafParents[leaf] = clique;
            return leaf;
        }
        return Leaves.Count + clique;
    }

    private void Sort(int added, int removed, int kept)
    {
        Added.Reset(Nodes, added);
        for (var i = 0; i < added; i++)
            Added.Add(entries[i], i);
        Removed.Reset(Nodes, removed);
        for (var i = 0; i < removed; i++)
            Removed.Add(entries[added + i], i);
        Kept.Reset(Nodes, kept);
        for (var i = kept - 1; i >= 0; i--)
        {
            var node = entries[added + removed + i];
            if (node >= 0)
                Kept.Add(node, i);
        }

        Children.Reset(Nodes, Nodes);
        for (var leaf = 0; leaf < Leaves.Count; leaf++)
            if (leafParents[leaf] >= 0)
                Children.Add(Leaves.Count + leafParents[leaf], leaf);
        for (var clique = 0; clique < paths.Count; clique++)
        {
            var parent = paths.ParentOf(clique);
            if (parent >= 0)
                Children.Add(Leaves.Count + parent, Leaves.Count + clique);
        }
    }
}
