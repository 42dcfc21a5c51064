using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Outliers;

/// <summary>Finds the accepted factors that a review sets aside.</summary>
internal sealed class SuspectFactors(BayesTree tree, AdaptiveGates gates)
{
    // A larger bundle bears itself out.
    private const int MaxMembers = 64;

    // In gates: the plain error at which an accepted factor is looked at again.
    private const double Strained = 0.3;

    private const int MaxOpponents = 8;

    private readonly HashSet<long> searched = [], taken = [];

    public List<ClosureCluster> Found { get; } = [];

    /// <summary>The accepted factors that would suffer most if a rejected one were true.</summary>
    public static ImmutableArray<FactorId> ConflictingWith(Factor rejected, BayesTree tree, AdaptiveGates gates)
    {
        var before = tree.Solve();
        var after = tree.Apply(
            new() { Added = new LinearizationPoints(tree, []).Linearize([JointInnovation.Linearizable(rejected)]) })
            .Solve();
        return
        [
            .. Worst(tree, factor => (factor.SquaredError(after) - factor.SquaredError(before)) / gates.Of(factor), 0)
                .Take(MaxOpponents).Select(held => held.Id),
        ];
    }

    /// <summary>Adds the bundles that these lead, while there is room.</summary>
    /// <param name="mustBeWhole">Whether even fixes of hidden state bring their neighbours along.</param>
    /// <returns>Those that lead none and are in none.</returns>
    public List<FactorId> AddClustersOf(IEnumerable<FactorId> leaders, bool mustBeWhole)
    {
        List<FactorId> passedOver = [];
        foreach (var id in leaders)
        {
            if (Found.Count < ConsistencyCheck.MaxClusters && Judged(id) is { } leader && !searched.Contains(id.Number))
            {
                var members = mustBeWhole || !IsFixOfHiddenState(leader.Factor)
                    ? ClosureClustering.Around(leader, tree, MaxMembers)
                    : [leader];
                var isLarge = members.Count > MaxMembers || members.Exists(member => searched.Contains(member.Number));
                searched.UnionWith(members.Select(member => member.Number));
                if (!isLarge)
                    Add(members);
            }
            if (!taken.Contains(id.Number))
                passedOver.Add(id);
        }
        return passedOver;
    }

    public void AddSingly(IEnumerable<FactorId> ids)
    {
        foreach (var id in ids)
            if (!taken.Contains(id.Number) && Judged(id) is { } factor)
                Add([factor]);
    }

    public void AddLargeResiduals()
    {
        var values = tree.Solve();
        AddSingly(Worst(tree, factor => factor.SquaredError(values) / gates.Of(factor), Strained)
            .Where(held => !taken.Contains(held.Number)).Take(ConsistencyCheck.MaxClusters).Select(held => held.Id));
    }

    /// <summary>The tree with faint factors in the place of those found.</summary>
    public BayesTree TreeWithoutSuspects()
    {
        NumberedFactor[] members = [.. Found.SelectMany(bundle => bundle.Members)];
        return members.Length == 0 ? tree : tree.Apply(new()
        {
            Removed = Array.ConvertAll(members, member => tree.Find(member.Id)!),
            Added = new LinearizationPoints(tree, []).Linearize(
                Array.ConvertAll(members, member => WeakFactors.Of(member.Factor))),
        });
    }

    private static IEnumerable<LinearFactor> Worst(BayesTree tree, Func<Factor, double> strainOf, double least) =>
        tree.LinearFactors
            .Where(held => held.Source.IsGated)
            .Select(held => (Held: held, Strain: strainOf(held.Source)))
            .Where(one => one.Strain > least)
            .OrderByDescending(one => one.Strain)
            .ThenBy(one => one.Held.Number)
            .Select(one => one.Held);

    /// <summary>See <see cref="Factor.IntegratesHiddenState"/>.</summary>
    public bool IsFixOfHiddenState(Factor factor) =>
        factor.Category == FactorCategory.Fix
        && tree.LinearFactorsOn(factor.Keys[0]).Any(held => held.Source.IntegratesHiddenState);

    private NumberedFactor? Judged(FactorId id) =>
        tree.Find(id) is { Source.IsGated: true } held ? new(id.Number, held.Source) : null;

    private void Add(List<NumberedFactor> members)
    {
        taken.UnionWith(members.Select(member => member.Number));
        Found.Add(new(members));
    }
}
