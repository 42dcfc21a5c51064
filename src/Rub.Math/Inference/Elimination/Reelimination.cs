using System.Runtime.InteropServices;
using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// iSAM2's update: detach the top of the tree that an edit touches, eliminate it anew, and hang the orphans back.
/// </summary>
internal sealed class Reelimination
{
    private readonly CliquePaths top = new();
    private readonly KeySet moved = new();
    private readonly List<Value> movedTo = [];
    private readonly HashSet<LinearFactor> removed = [];
    private readonly List<LinearFactor> factors = [];
    private readonly List<Clique> orphans = [];
    private readonly AssemblyTree plan = new();
    private readonly FrontalMatrix front = new();

    public static BayesTree Apply(BayesTree tree, in BeliefEdit edit)
    {
        var self = PerThread<Reelimination>.Instance;
        try
        {
            self.DetachTop(tree, edit);
            self.GatherFactors(tree, edit);
            self.Order(edit);
            return self.Eliminate(tree, edit);
        }
        finally
        {
            self.top.Clear();
            self.removed.Clear();
            self.factors.Clear();
            self.orphans.Clear();
        }
    }

    private void DetachTop(BayesTree tree, in BeliefEdit edit)
    {
        moved.Clear();
        movedTo.Clear();
        if (tree.Root is null)
            return;
        top.AddPath(tree, tree.Root);
        foreach (ref readonly var variable in edit.NewPoints.AsSpan())
            if (Reach(tree, variable.Key))
            {
                moved.Add(variable.Key);
                movedTo.Add(variable.Value);
            }
        foreach (var factor in edit.Added)
            Reach(tree, factor.Keys);
        foreach (var factor in edit.Removed)
            Reach(tree, factor.Keys);
        Reach(tree, edit.Reached);
        foreach (var group in edit.Joined)
            Reach(tree, group);

        // A marginal is of no use if it is stale, or was linearised at a point that moves.
        for (var parent = 0; parent < top.Count; parent++)
            foreach (var child in top[parent].Children)
            {
                if (top.IndexOf(child) >= 0)
                    continue;
                if (child.Form == MarginalForm.Stale || MovesAny(child.Separator))
                    top.AddChild(child, parent);
                else
                    orphans.Add(child);
            }
    }

    private bool MovesAny(ReadOnlySpan<Key> keys) => moved.Count > 0 && moved.ContainsAny(keys);

    private void Reach(BayesTree tree, Key[] keys)
    {
        foreach (var key in keys)
            Reach(tree, key);
    }

    private bool Reach(BayesTree tree, Key key)
    {
        if (tree.Index.Cliques[key] is not { } home)
            return false;
        top.AddPath(tree, home);
        return true;
    }

    private void GatherFactors(BayesTree tree, in BeliefEdit edit)
    {
        foreach (var factor in edit.Removed)
            removed.Add(factor);
        var points = new MovedPoints(tree.Index, moved, movedTo);
        for (var index = 0; index < top.Count; index++)
            foreach (var factor in top[index].Factors)
            {
                if (removed.Count > 0 && removed.Remove(factor))
                    continue;
                factors.Add(MovesAny(factor.Keys) ? factor.RelinearizedAt(points) : factor);
            }
        if (removed.Count > 0)
            throw new ArgumentException("a factor to remove is not in the belief");
        factors.AddRange(edit.Added);
    }

    private void Order(in BeliefEdit edit)
    {
        var ordering = plan.Ordering;
        ordering.Reset();
        foreach (var factor in CollectionsMarshal.AsSpan(factors))
            ordering.AddElement(factor.Keys);
        foreach (var orphan in CollectionsMarshal.AsSpan(orphans))
            ordering.AddElement(orphan.Separator);
        foreach (var group in edit.Joined)
            ordering.AddElement(group);

        foreach (ref readonly var variable in edit.NewPoints.AsSpan())
            if (!ordering.Variables.Contains(variable.Key))
                throw UnsolvableException.Undetermined(variable.Key);
        if (edit.Removed.Length > 0)
            RequireFactorsOnTop(edit.Dropped);
        plan.Build(WithStepVariables(edit.Last));
    }

    /// <exception cref="UnsolvableException">A variable that stays has lost its last factor.</exception>
    private void RequireFactorsOnTop(Key[] dropped)
    {
        var leaving = dropped.ToHashSet();
        for (var index = 0; index < top.Count; index++)
            foreach (var key in top[index].Frontals)
                if (!plan.Ordering.Variables.Contains(key) && !leaving.Contains(key))
                    throw UnsolvableException.Undetermined(key);
    }

    /// <summary>The next motion will name all that belongs to the last pose's step, so that goes beside it.</summary>
    private Key[][] WithStepVariables(Key[][] last)
    {
        if (last is not [.., [.., { IsPose: true } pose] root])
            return last;
        // The ordering passes over the keys that it does not have.
        foreach (var family in KeyFamily.OfSteps)
            if (plan.Ordering.Variables.Contains(family[pose.Index]))
                return [.. last[..^1], [.. root[..^1], .. pose.StepKeys, pose]];
        return last;
    }

    private BayesTree Eliminate(BayesTree tree, in BeliefEdit edit)
    {
        var built = new Clique[plan.Count];
        var byQr = tree.Factorization == Factorization.Qr || tree.IllConditioned;
        // Digits are lost in the cliques below the one whose pivot shows it, so QR takes over all of the top.
        if (byQr || !TryBuild(built, tree.NextSerial, Factorization.Cholesky))
            TryBuild(built, tree.NextSerial, Factorization.Qr);
        return tree.After(
            new(built, edit.NewPoints, edit.Dropped), plan.Ordering.Variables.Count, front.Conditioning.IsPoor);
    }

    private bool TryBuild(Clique[] built, long firstSerial, Factorization method)
    {
        front.Conditioning.Reset(plan.Ordering.Variables);
        for (var index = 0; index < built.Length; index++)
        {
            // The elements are the factors, then the orphans, then the groups that are only joined.
            var ownFactors = 0;
            var childCount = plan.Children.CountOf(index);
            foreach (var element in plan.Elements[index])
                if (element < factors.Count)
                    ownFactors++;
                else if (element < factors.Count + orphans.Count)
                    childCount++;
            LinearFactor[] own = ownFactors == 0 ? [] : new LinearFactor[ownFactors];
            Clique[] children = childCount == 0 ? [] : new Clique[childCount];
            ownFactors = 0;
            childCount = 0;
            foreach (var element in plan.Elements[index])
                if (element < factors.Count)
                    own[ownFactors++] = factors[element];
                else if (element < factors.Count + orphans.Count)
                    children[childCount++] = orphans[element - factors.Count];
            foreach (var child in plan.Children[index])
                children[childCount++] = built[child];

            var parts = new CliqueParts(
                plan.KeysOf(index), plan.FrontalCountOf(index), own, children, firstSerial + index);
            if (front.Eliminate(parts, method) is not { } clique)
                return false;
            built[index] = clique;
        }
        return true;
    }

    /// <summary>The tree's points, with those that the edit moves.</summary>
    private readonly struct MovedPoints(VariableIndex index, KeySet moved, List<Value> movedTo) : ILinearizationPoints
    {
        public Value PointOf(Key key)
        {
            var at = moved.IndexOf(key);
            return at >= 0 ? movedTo[at] : index.Points[key];
        }
    }
}
