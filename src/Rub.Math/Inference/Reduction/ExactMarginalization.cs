using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Elimination;

namespace Rub.Math.Inference.Reduction;

/// <summary>
/// Exact marginalisation: a sparse QR of the leaving variables' factors, with their neighbours ordered last.
/// </summary>
internal static class ExactMarginalization
{
    /// <summary>The edit that takes variables out of the belief's own linear system.</summary>
    public static BeliefEdit Of(Belief belief, Key[] leaving)
    {
        LinearFactor[] folded = [.. leaving.SelectMany(belief.LinearFactorsOn).Distinct()];
        var marginals = Eliminate(Array.ConvertAll(folded, DenseRows.Of), leaving);
        return Replacing(
            belief, leaving, folded, marginals.Select(rows => MarginalFactor.Of(rows, PointOf, fallback: null)));

        Value PointOf(Key key) => belief.PointOf(key);
    }

    public static BeliefEdit Replacing(
        Belief belief, Key[] leaving, LinearFactor[] folded, IEnumerable<MarginalFactor> marginals) =>
        new()
        {
            Dropped = leaving,
            Removed = folded,
            Added = [.. marginals.Select(
                marginal => LinearFactor.Of(marginal, MarginalFactor.Unnumbered, new LinearizationPoints(belief, [])))],
        };

    /// <returns>A marginal for each group of leaving variables that hang together, unless it says nothing.</returns>
    public static List<DenseRows> Eliminate(IReadOnlyList<DenseRows> parts, Key[] leaving)
    {
        var gone = leaving.ToHashSet();
        var plan = PerThread<AssemblyTree>.Instance;
        plan.Ordering.Reset();
        foreach (var part in parts)
            plan.Ordering.AddElement(part.Keys);
        plan.Build([[.. parts.SelectMany(part => part.Keys).Where(key => !gone.Contains(key)).Distinct()]]);

        List<DenseRows> result = [];
        var marginals = new DenseRows[plan.Count];
        for (var clique = 0; clique < plan.Count; clique++)
        {
            List<DenseRows> own = [];
            foreach (var child in plan.Children[clique])
                own.Add(marginals[child]);
            foreach (var element in plan.Elements[clique])
                own.Add(parts[element]);
            var frontals = plan.KeysOf(clique).AsSpan(0, plan.FrontalCountOf(clique));
            if (gone.Contains(frontals[0]))
                marginals[clique] = DenseRows.Eliminate(own, frontals).Marginal;
            else
                result = own.FindAll(rows => rows.Count > 0);
        }
        return result;
    }
}
