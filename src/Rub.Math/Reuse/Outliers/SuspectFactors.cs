using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Outliers;

/// <summary>Finds the accepted factors that a review sets aside.</summary>
internal sealed class SuspectFactors(BayesTree tree, AdaptiveGates gates)
{
    // A larger cluster confirms itself.
    private const int MaxMembers = 64;

    // In gates: the plain error at which an accepted factor is looked at again.
    private const double LargeResidual = 0.3;

    private const int MaxConflicting = 8;

    private readonly HashSet<long> searched = [], taken = [];

    public List<ClosureCluster> Found { get; } = [];

    /// <summary>The accepted factors that would suffer most if a rejected one were true.</summary>
    public static ImmutableArray<FactorId> ConflictingWith(Factor rejected, BayesTree tree, AdaptiveGates gates)
    {
        var before = tree.Solve();
        var added = new LinearizationPoints(tree, []).Linearize([JointInnovation.Linearizable(rejected)]);
        var after = tree.Apply(new() { Added = added }).Solve();
        return [.. Worst(tree, GrowthOf, 0).Take(MaxConflicting).Select(held => held.Id)];

        double GrowthOf(Factor factor) => (factor.SquaredError(after) - factor.SquaredError(before)) / gates.Of(factor);
    }

    /// <summary>Adds the clusters that these lead, while there is room.</summary>
    /// <param name="mustBeWhole">Whether even fixes of hidden state bring their neighbours along.</param>
    /// <returns>Those that lead none and are in none.</returns>
    public List<FactorId> AddClustersOf(IEnumerable<FactorId> leaders, bool mustBeWhole)
    {
        List<FactorId> passedOver = [];
        foreach (var id in leaders)
        {
            var hasRoom = Found.Count < ConsistencyCheck.MaxClusters;
            if (hasRoom && !searched.Contains(id.Number) && FindGated(id) is { } leader)
                AddClusterOf(leader, mustBeWhole);
            if (!taken.Contains(id.Number))
                passedOver.Add(id);
        }
        return passedOver;
    }

    public void AddSingly(IEnumerable<FactorId> ids)
    {
        foreach (var id in ids)
            if (!taken.Contains(id.Number) && FindGated(id) is { } factor)
                Add([factor]);
    }

    public void AddLargeResiduals()
    {
        var values = tree.Solve();
        var worst = Worst(tree, factor => factor.SquaredError(values) / gates.Of(factor), LargeResidual);
        var others = worst.Where(held => !taken.Contains(held.Number));
        AddSingly(others.Take(ConsistencyCheck.MaxClusters).Select(held => held.Id));
    }

    /// <summary>The tree with those found replaced by <see cref="WeakFactors"/>.</summary>
    public BayesTree TreeWithoutSuspects()
    {
        NumberedFactor[] members = [.. Found.SelectMany(cluster => cluster.Members)];
        if (members.Length == 0)
            return tree;
        var weak = Array.ConvertAll(members, member => WeakFactors.Of(member.Factor));
        return tree.Apply(new()
        {
            Removed = Array.ConvertAll(members, member => tree.Find(member.Id)!),
            Added = new LinearizationPoints(tree, []).Linearize(weak),
        });
    }

    private static IEnumerable<LinearFactor> Worst(BayesTree tree, Func<Factor, double> residualOf, double min) =>
        tree.LinearFactors
            .Where(held => held.Source.IsGated)
            .Select(held => (Held: held, Residual: residualOf(held.Source)))
            .Where(one => one.Residual > min)
            .OrderByDescending(one => one.Residual)
            .ThenBy(one => one.Held.Number)
            .Select(one => one.Held);

    /// <summary>See <see cref="Factor.IntegratesHiddenState"/>.</summary>
    public bool IsFixOfHiddenState(Factor factor) =>
        factor.Category == FactorCategory.Fix
        && tree.LinearFactorsOn(factor.Keys[0]).Any(held => held.Source.IntegratesHiddenState);

    private NumberedFactor? FindGated(FactorId id) =>
        tree.Find(id) is { Source.IsGated: true } held ? new(id.Number, held.Source) : null;

    private void AddClusterOf(NumberedFactor leader, bool mustBeWhole)
    {
        var standsAlone = !mustBeWhole && IsFixOfHiddenState(leader.Factor);
        var members = standsAlone ? [leader] : ClosureClustering.Around(leader, tree, MaxMembers);
        var isLarge = members.Count > MaxMembers || members.Exists(member => searched.Contains(member.Number));
        searched.UnionWith(members.Select(member => member.Number));
        if (!isLarge)
            Add(members);
    }

    private void Add(List<NumberedFactor> members)
    {
        taken.UnionWith(members.Select(member => member.Number));
        Found.Add(new(members));
    }
}
