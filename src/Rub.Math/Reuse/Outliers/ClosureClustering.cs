using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Reuse.Outliers;

internal readonly record struct NumberedFactor(long Number, Factor Factor)
{
    public FactorId Id => FactorId.Of(Number, Factor);
}

/// <summary>Factors between the same two stretches of the way, the likeliest first.</summary>
internal sealed record ClosureCluster(IReadOnlyList<NumberedFactor> Members)
{
    /// <summary>
    /// Neighbours may share the cause of their error, as in corridors that look alike, so each adds less than the last.
    /// </summary>
    public double Weight { get; } = Members.Sum(member =>
    {
        var crowd = Members.Count(other => ClosureClustering.MayBeCorrelated(member.Factor, other.Factor));
        return ClosureClustering.WeightOf(crowd) / crowd;
    });

    /// <summary>
    /// In parts of up to so many that came one after the other. Each stands or falls with its likeliest.
    /// </summary>
    public IEnumerable<ClosureClusterPart> Parts(int size) =>
        Members.Index().OrderBy(member => member.Item.Number).Chunk(size).Select(part =>
            new ClosureClusterPart(
                this, [.. part.Select(member => member.Item.Id)],
                new(part.MinBy(member => member.Index).Item.Factor, Weight, (double)part.Length / Members.Count)));
}

internal sealed record ClosureClusterPart(ClosureCluster Whole, FactorId[] Ids, InlierHypothesis Hypothesis);

internal static class ClosureClustering
{
    /// <summary>In steps, at either end.</summary>
    public const int Reach = 10;

    public static double WeightOf(int neighbours) => 1 + double.Log(neighbours);

    /// <summary>Of a factor and its neighbours, if they should all agree.</summary>
    public static double WeightOf(List<NumberedFactor> crowd) =>
        crowd.CountBy(one => SubjectOf(one.Factor)).Sum(kin => WeightOf(kin.Value));

    /// <summary>Sightings of different landmarks are wrong for different reasons.</summary>
    public static bool MayBeCorrelated(Factor a, Factor b) => AreNeighbours(a, b) && SubjectOf(a) == SubjectOf(b);

    /// <summary>
    /// Landmarks are numbered as they are first seen, so near numbers are of one stretch of the way too.
    /// </summary>
    public static bool AreNeighbours(Factor a, Factor b)
    {
        Key[] one = a.KeyArray, other = b.KeyArray;
        if (one.Length != other.Length)
            return false;
        if (one.Length == 2 && AreNear(one[0], other[1]) && AreNear(one[1], other[0]))
            return true;
        for (var i = 0; i < one.Length; i++)
            if (!AreNear(one[i], other[i]))
                return false;
        return true;
    }

    /// <summary>
    /// An accepted factor with its neighbours in the belief, and theirs. The search ends once it has too many.
    /// </summary>
    public static List<NumberedFactor> Around(NumberedFactor leader, Belief belief, int limit)
    {
        List<NumberedFactor> members = [leader];
        HashSet<long> found = [leader.Number];
        Dictionary<Key, LinearFactor[]> judgedOn = [];
        for (var next = 0; next < members.Count && members.Count <= limit; next++)
        {
            var factor = members[next].Factor;
            var variable = members[next].Id.Variable;
            for (var index = int.Max(0, variable.Index - Reach); index <= variable.Index + Reach; index++)
                foreach (var other in JudgedOn(variable.Family[index]))
                    if (AreNeighbours(factor, other.Source) && found.Add(other.Number))
                        members.Add(new(other.Number, other.Source));
        }
        return members;

        LinearFactor[] JudgedOn(Key key) => judgedOn.TryGetValue(key, out var known) ? known
            : judgedOn[key] = belief.Contains(key)
                ? [.. belief.LinearFactorsOn(key).Where(held => held.Source.IsGated)]
                : [];
    }

    /// <summary>Sorts factors that a tree does not hold into bundles of neighbours that agree.</summary>
    /// <param name="likeliestFirst">The earliest of each bundle leads it.</param>
    public static List<ClosureCluster> Agreeing(
        IEnumerable<NumberedFactor> likeliestFirst, BayesTree tree, MarginalizedPoses past, AdaptiveGates gates)
    {
        List<ClosureCluster> bundles = [];
        List<NumberedFactor> rest = [.. likeliestFirst];
        while (rest.Count > 0)
        {
            List<NumberedFactor> members = [rest[0]];
            rest.RemoveAt(0);
            HashSet<long> asked = [];
            for (var next = 0; next < members.Count; next++)
                foreach (var other in rest.FindAll(
                    other => AreNeighbours(members[next].Factor, other.Factor) && asked.Add(other.Number)))
                    if (Agree(members[next].Factor, other.Factor))
                    {
                        members.Add(other);
                        rest.Remove(other);
                    }
            bundles.Add(new(members));
        }
        return bundles;

        bool Agree(Factor one, Factor other)
        {
            var pair = JointInnovation.Of(tree, past, one, other);
            pair.ConditionOn(0);
            return gates.OutlierScore(other, pair.TestOf(1)) < 1;
        }
    }

    private static Key SubjectOf(Factor factor) => Array.Find(factor.KeyArray, key => !key.IsPose);

    private static bool AreNear(Key a, Key b) =>
        a.FamilyNumber == b.FamilyNumber && int.Abs(a.Index - b.Index) <= Reach;
}
