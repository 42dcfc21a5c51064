using Rub.Math.Collections;
using Rub.Math.Inference.Elimination;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference.Repair;

/// <summary>
/// Changes a tree's factors without eliminating anything again. Their rows are reflected into R, or out of it, along
/// the paths to the root, and a variable that the rows bring along joins the separators on the way. That takes rows
/// times the size of R on those paths, where elimination takes separator times that. A clique that no row reaches
/// shares its matrix. The ordering is not improved and the marginals are left stale; the next elimination sees to both.
/// </summary>
internal sealed class TreeRepair
{
    private readonly RepairRoutes routes = new();
    private readonly CliqueRepair repair = new();
    private int[] builtAt = [], firstSlots = [];

    // By node.
    private RemainingRows[] leftOvers = [];
    private bool[] hasRows = [];

    /// <returns>
    /// Null if only elimination can make the change: a factor joins two branches of the tree, or what is removed would
    /// cancel too many digits.
    /// </returns>
    /// <exception cref="UnsolvableException">A new variable is not determined.</exception>
    public static BayesTree? Apply(BayesTree tree, in RowChange change)
    {
        if (tree.Root is null)
            return null;
        if (RootExtension.Applies(tree.Root, change))
            return RootExtension.Apply(tree, change.NewVariables, change.Added[0]);
        var self = PerThread<TreeRepair>.Instance;
        try
        {
            self.routes.Find(tree, change);
            return self.routes.Nodes == 0 ? tree : self.Rebuild(tree, change);
        }
        finally
        {
            self.leftOvers.AsSpan(0, int.Min(self.routes.Nodes, self.leftOvers.Length)).Clear();
            self.repair.Reset(null);
            self.routes.Clear();
        }
    }

    private BayesTree? Rebuild(BayesTree tree, in RowChange change)
    {
        var built = new Clique[routes.Nodes];
        Buffers.Grow(ref leftOvers, built.Length);
        Buffers.Grow(ref hasRows, built.Length);
        Buffers.Grow(ref builtAt, built.Length);
        repair.Reset(change.Record);
        ReserveSlots(change);
        var position = 0;
        var touched = 0;
        foreach (var node in routes.ChildrenFirst())
        {
            var old = routes.CliqueOf(node);
            var parts = new CliqueParts(
                old?.Keys ?? [routes.LeafOf(node)],
                old?.FrontalCount ?? 1,
                FactorsOf(node, old, change),
                ChildrenOf(node, old, built),
                tree.NextSerial + position);
            var gainsLast = old == tree.Root && change.NewVariables.Length > routes.Leaves.Count;
            hasRows[node] = old is null || gainsLast || ReceivesRows(node);
            var clique = hasRows[node]
                ? Reflected(node, parts, old, change, old == tree.Root, gainsLast)
                : new(parts, old!.Pivots, old.Size, old.Matrix, old.Rhs[..old.Pivots], MarginalForm.Stale);
            if (clique is null)
                return null;
            change.Rhs?.Update(clique);
            builtAt[node] = position;
            built[position++] = clique;
            touched += hasRows[node] ? clique.FrontalCount : 0;
        }
        return tree.After(new(built, change.NewVariables, []), touched, tree.IllConditioned);
    }

    private void ReserveSlots(in RowChange change)
    {
        Buffers.Grow(ref firstSlots, change.Added.Length + change.Removed.Length);
        if (change.Record is not { } record)
            return;
        var next = 0;
        foreach (var factor in change.Added.Concat(change.Removed))
            firstSlots[next++] = record.Reserve(factor.Count);
    }

    private bool ReceivesRows(int node)
    {
        foreach (var child in routes.Children[node])
            if (hasRows[child])
                return true;
        return routes.Added.CountOf(node) + routes.Removed.CountOf(node) > 0;
    }

    private Clique? Reflected(
        int node, in CliqueParts parts, Clique? old, in RowChange change, bool isRoot, bool gainsLast)
    {
        var layout = repair.Layout;
        repair.Begin(parts.Keys);
        if (gainsLast)
            AppendNewest(layout, change);
        var frontalCount = isRoot ? layout.Keys.Length : parts.FrontalCount;
        StackRows(node, change);
        // Only ancestors' variables can join a separator; any other would still be here at the root.
        var joinsBranches = isRoot && layout.Keys.Length > frontalCount;
        var joinsLeaves = old is null && routes.Leaves.ContainsAny(layout.Keys[1..]);
        if (joinsBranches || joinsLeaves)
            return null;
        var keys = layout.Keys.Length == parts.Keys.Length ? parts.Keys : layout.Keys.ToArray();
        return repair.Finish(parts with { Keys = keys, FrontalCount = frontalCount }, old, out leftOvers[node]);
    }

    private static void AppendNewest(ColumnLayout layout, in RowChange change)
    {
        foreach (ref readonly var variable in change.NewVariables.AsSpan())
            if (variable.Key != change.Last && change.GoesIntoRoot(variable.Key))
                layout.Append([variable.Key]);
        layout.Append([change.Last]);
    }

    private void StackRows(int node, in RowChange change)
    {
        foreach (var child in routes.Children[node])
        {
            if (!hasRows[child])
                continue;
            repair.Stack(repair.Added, leftOvers[child].Added);
            if (leftOvers[child].Removed.Count > 0)
                repair.Stack(repair.Removed, leftOvers[child].Removed);
        }
        foreach (var at in routes.Added[node])
            repair.Stack(repair.Added, RowBlock.Of(change.Added[at]) with { FirstSlot = firstSlots[at] });
        foreach (var at in routes.Removed[node])
        {
            var firstSlot = firstSlots[change.Added.Length + at];
            repair.Stack(repair.Removed, RowBlock.Of(change.Removed[at]) with { FirstSlot = firstSlot });
        }
    }

    private LinearFactor[] FactorsOf(int node, Clique? old, in RowChange change)
    {
        var before = old?.Factors ?? [];
        int added = routes.Added.CountOf(node), removed = routes.Removed.CountOf(node);
        if (added + removed + routes.Kept.CountOf(node) == 0)
            return before;
        var all = new LinearFactor[before.Length + added];
        var factors = all.AsSpan();
        before.CopyTo(factors);
        var count = before.Length;
        var hint = before.Length - 1;
        foreach (var at in routes.Kept[node])
        {
            hint = Find(before, change.Kept[at].Predicted, hint);
            factors[hint] = change.Kept[at].Real;
        }
        foreach (var at in routes.Removed[node])
        {
            hint = Find(factors[..count], change.Removed[at], count - 1);
            factors[(hint + 1)..count].CopyTo(factors[hint..]);
            count--;
        }
        foreach (var at in routes.Added[node])
            factors[count++] = change.Added[at];
        return removed == 0 ? all : all[..count];
    }

    /// <summary>Searches backwards, and round, from a hint. What was predicted lies at the end.</summary>
    private static int Find(ReadOnlySpan<LinearFactor> factors, LinearFactor wanted, int hint)
    {
        for (var tried = 0; tried < factors.Length; tried++)
        {
            if (factors[hint] == wanted)
                return hint;
            hint = hint == 0 ? factors.Length - 1 : hint - 1;
        }
        throw new InvalidOperationException("a predicted factor is not where it should be");
    }

    /// <summary>
    /// The children that change go last, so that the next change finds them without looking at thousands of others.
    /// </summary>
    private Clique[] ChildrenOf(int node, Clique? old, Clique[] built)
    {
        var changed = routes.Children.CountOf(node);
        if (old is null || changed == 0)
            return old?.Children ?? [];
        var replaced = 0;
        foreach (var child in routes.Children[node])
            replaced += child < routes.Leaves.Count ? 0 : 1;

        var all = new Clique[old.Children.Length - replaced + changed];
        var children = all.AsSpan();
        var from = old.Children.Length;
        var to = all.Length;
        foreach (var child in routes.Children[node])
            children[--to] = built[builtAt[child]];
        while (to < from)
        {
            var child = old.Children[--from];
            if (!routes.Has(child))
                children[--to] = child;
        }
        old.Children.AsSpan(0, from).CopyTo(children);
        return all;
    }
}
