using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// Adds factors to a tree without eliminating anything again. Their rows are reflected into R along the paths to the root,
/// a rank-k update, and a variable that the rows bring along joins the separators on the way. That takes rows times the
/// size of R on those paths, where elimination takes separator times that. The ordering is not improved and the marginals
/// are left stale; the next elimination sees to both.
/// </summary>
internal sealed unsafe class RowAbsorption
{
    // A new variable's squared pivot against the information that its rows have in that column.
    private const double Undetermined = 1e-20;

    private readonly Scratch scratch = new();
    private readonly CliquePaths paths = new();
    private readonly Layout layout = new();
    private readonly RowStack stack = new();
    private readonly KeySet leaves = new();
    private readonly Buckets factorsOf = new(), childrenOf = new();
    private int[] holders = [], leafParents = [], builtAt = [];
    private RowBlock[] passedUp = [];

    // Nodes are numbered: the new variables, each a leaf, and then the cliques on the paths.
    private int Nodes => leaves.Count + paths.Count;

    /// <param name="last">A new variable that goes into the root. The other new ones become leaves.</param>
    /// <returns>Null if a factor joins two branches of the tree, which only elimination can express.</returns>
    /// <exception cref="UnsolvableException">A new variable is not determined.</exception>
    public static BayesTree? Apply(BayesTree tree, Variable[] variables, LinearFactor[] factors, Key last)
    {
        if (tree.Root is null)
            return null;
        var self = PerThread<RowAbsorption>.Instance;
        try
        {
            self.Route(tree, variables, factors, last);
            return self.Absorb(tree, variables, factors, last);
        }
        finally
        {
            self.passedUp.AsSpan(0, int.Min(self.Nodes, self.passedUp.Length)).Clear();
            self.paths.Clear();
        }
    }

    /// <summary>Finds the node at which each factor enters, and the parent of each node.</summary>
    private void Route(BayesTree tree, Variable[] variables, LinearFactor[] factors, Key last)
    {
        leaves.Clear();
        foreach (ref readonly var variable in variables.AsSpan())
            if (variable.Key != last)
                leaves.Add(variable.Key);
        Buffers.Grow(ref holders, factors.Length);
        Buffers.Fill(ref leafParents, leaves.Count, -1);
        for (var i = 0; i < factors.Length; i++)
        {
            var clique = paths.AddPath(tree, tree.Index.LowestHome(factors[i].Keys) ?? tree.Root!);
            var leaf = FirstLeaf(factors[i].Keys);
            holders[i] = leaf >= 0 ? leaf : leaves.Count + clique;
            if (leaf >= 0 && (leafParents[leaf] < 0 || paths[clique].Serial < paths[leafParents[leaf]].Serial))
                leafParents[leaf] = clique;
        }
        paths.AddPath(tree, tree.Root!);

        factorsOf.Reset(Nodes, factors.Length);
        for (var i = 0; i < factors.Length; i++)
            factorsOf.Add(holders[i], i);
        childrenOf.Reset(Nodes, Nodes);
        for (var leaf = 0; leaf < leaves.Count; leaf++)
            if (leafParents[leaf] >= 0)
                childrenOf.Add(leaves.Count + leafParents[leaf], leaf);
        for (var clique = 0; clique < paths.Count; clique++)
            if (paths.ParentOf(clique) is >= 0 and var parent)
                childrenOf.Add(leaves.Count + parent, leaves.Count + clique);
    }

    private int FirstLeaf(Key[] keys)
    {
        for (var i = 0; i < keys.Length && leaves.Count > 0; i++)
            if (leaves.IndexOf(keys[i]) is >= 0 and var leaf)
                return leaf;
        return -1;
    }

    private BayesTree? Absorb(BayesTree tree, Variable[] variables, LinearFactor[] factors, Key last)
    {
        scratch.Reset();
        Buffers.Grow(ref passedUp, Nodes);
        Buffers.Grow(ref builtAt, Nodes);
        var built = new Clique[Nodes];
        var order = paths.ChildrenFirst();
        var touched = 0;
        for (var position = 0; position < built.Length; position++)
        {
            var node = position < leaves.Count ? position : leaves.Count + order[position - leaves.Count];
            var old = node < leaves.Count ? null : paths[node - leaves.Count];
            layout.Reset(old is null ? [leaves[node]] : old.Keys);
            var isRoot = old == tree.Root;
            if (isRoot && variables.Length > leaves.Count)
                layout.Append([last]);
            var frontalCount = isRoot ? layout.Keys.Length : old?.FrontalCount ?? 1;
            StackRows(node, factors);
            // Only ancestors' variables can join a separator; any other would still be here at the root.
            if (isRoot ? layout.Keys.Length > frontalCount : old is null && leaves.ContainsAny(layout.Keys[1..]))
                return null;

            var keys = old is not null && layout.Keys.Length == old.Keys.Length ? old.Keys : layout.Keys.ToArray();
            var parts = new CliqueParts(
                keys, frontalCount, FactorsOf(node, old, factors), ChildrenOf(node, old, built), tree.NextSerial + position);
            built[builtAt[node] = position] = Reflect(parts, old, out passedUp[node]);
            touched += frontalCount;
        }
        return tree.After(new(built, variables, []), touched, tree.IllConditioned);
    }

    private void StackRows(int node, LinearFactor[] factors)
    {
        stack.Clear();
        foreach (var child in childrenOf[node])
        {
            layout.Append(passedUp[child].Keys);
            if (passedUp[child].Count > 0)
                stack.Add(passedUp[child]);
        }
        foreach (var factor in factorsOf[node])
        {
            layout.Append(factors[factor].Keys);
            stack.Add(RowBlock.Of(factors[factor]));
        }
    }

    private LinearFactor[] FactorsOf(int node, Clique? old, LinearFactor[] factors)
    {
        var all = Extended(old?.Factors ?? [], factorsOf.CountOf(node));
        var at = all.Length - factorsOf.CountOf(node);
        foreach (var factor in factorsOf[node])
            all[at++] = factors[factor];
        return all;
    }

    private Clique[] ChildrenOf(int node, Clique? old, Clique[] built)
    {
        if (old is null || childrenOf.CountOf(node) == 0)
            return old?.Children ?? [];
        var added = 0;
        foreach (var child in childrenOf[node])
            added += child < leaves.Count ? 1 : 0;
        var all = new Clique[old.Children.Length + added];
        for (var i = 0; i < old.Children.Length; i++)
            all[i] = paths.IndexOf(old.Children[i]) is >= 0 and var index ? built[builtAt[leaves.Count + index]] : old.Children[i];
        var at = old.Children.Length;
        foreach (var child in childrenOf[node])
            if (child < leaves.Count)
                all[at++] = built[child];
        return all;
    }

    private static T[] Extended<T>(T[] items, int more)
    {
        Array.Resize(ref items, items.Length + more);
        return items;
    }

    private Clique Reflect(in CliqueParts parts, Clique? old, out RowBlock leftOver)
    {
        int size = layout.Size, stride = DenseKernels.Stride(size), oldPivots = old?.Pivots ?? 0;
        var pivots = parts.FrontalCount == old?.FrontalCount ? oldPivots : Key.TotalDimension(parts.Keys.AsSpan(0, parts.FrontalCount));
        stack.Arrange(layout, scratch, oldPivots);
        var information = InformationOfColumns(oldPivots, pivots, stride);
        var matrix = Widened(old, pivots, size);
        var rhs = new double[size];
        fixed (double* triangle = matrix)
        {
            DenseKernels.Best.AbsorbRows(triangle, stack.Rows, stride, 0, pivots, stack.Active, scratch.Take(stack.Count), false);
            for (var row = 0; row < pivots; row++)
                rhs[row] = triangle[row * stride + size];
            for (var row = oldPivots; row < pivots; row++)
                if (triangle[row * stride + row] is var pivot && !(pivot * pivot > Undetermined * information[row - oldPivots]))
                    throw UnsolvableException.Undetermined(Clique.KeyOfColumn(parts.Keys, row));
        }
        leftOver = LeftOver(parts, pivots, usedUp: old is null && stack.Count <= pivots);
        return new(parts, pivots, matrix, rhs, MarginalForm.Stale);
    }

    private double* InformationOfColumns(int first, int end, int stride)
    {
        var information = scratch.TakeZeros(end - first);
        for (var row = 0; row < stack.Count; row++)
            for (var column = first; column < end; column++)
                information[column - first] += stack.Rows[row * stride + column] * stack.Rows[row * stride + column];
        return information;
    }

    /// <summary>A copy of [R S d] with zeros for the new rows and columns.</summary>
    private static double[] Widened(Clique? old, int pivots, int size)
    {
        var stride = DenseKernels.Stride(size);
        if (old is null)
            return new double[pivots * stride];
        var matrix = GC.AllocateUninitializedArray<double>(pivots * stride);
        var sameStride = stride == old.Stride;
        if (sameStride)
            old.Matrix.AsSpan(0, old.Pivots * stride).CopyTo(matrix);
        for (var row = 0; row < old.Pivots; row++)
        {
            var target = matrix.AsSpan(row * stride, stride);
            if (!sameStride)
            {
                old.Matrix.AsSpan(row * old.Stride, old.Stride).CopyTo(target);
                target[old.Stride..].Clear();
            }
            target[old.Size] = 0;
            target[size] = old.Rhs[row];
        }
        matrix.AsSpan(old.Pivots * stride).Clear();
        return matrix;
    }

    /// <summary>What the rows still say of the separator. More rows than it has columns are first folded into a triangle.</summary>
    private RowBlock LeftOver(in CliqueParts parts, int pivots, bool usedUp)
    {
        int size = layout.Size, stride = DenseKernels.Stride(size), separator = size - pivots;
        var count = usedUp || separator == 0 ? 0 : stack.Count;
        var block = new RowBlock { AllKeys = parts.Keys, FirstKey = parts.FrontalCount, Count = count, Stride = stride, Offset = pivots };
        if (count <= 2 * separator)
            return block with { Pointer = stack.Rows };
        var triangle = scratch.TakeZeros(separator * stride);
        DenseKernels.Best.AbsorbRows(
            triangle - pivots * stride, stack.Rows, stride, pivots, size, stack.Active, scratch.Take(count), false);
        return block with { Pointer = triangle, Count = separator, IsTriangular = true };
    }
}
