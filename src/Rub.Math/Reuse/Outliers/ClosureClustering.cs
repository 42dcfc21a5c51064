using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Reuse.Outliers;

internal static class ClosureClustering
{
    /// <summary>In steps, at either end.</summary>
    public const int Reach = 10;

    public static double WeightOf(int neighbours) => 1 + double.Log(neighbours);

    /// <summary>Of a factor and its neighbours, if they should all agree.</summary>
    public static double WeightOf(List<NumberedFactor> group) =>
        group.CountBy(one => SubjectOf(one.Factor)).Sum(subject => WeightOf(subject.Value));

    /// <summary>Sightings of different landmarks are wrong for different reasons.</summary>
    public static bool MayBeCorrelated(Factor a, Factor b) => AreNeighbours(a, b) && SubjectOf(a) == SubjectOf(b);

    /// <summary>
    /// Landmarks are numbered as they are first seen, so near numbers are of one stretch of the trajectory too.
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
        Dictionary<Key, LinearFactor[]> gatedOn = [];
        for (var next = 0; next < members.Count && members.Count <= limit; next++)
        {
            var factor = members[next].Factor;
            var variable = members[next].Id.Variable;
            var last = long.Min((long)variable.Index + Reach, Key.MaxIndex);
            for (long index = int.Max(0, variable.Index - Reach); index <= last; index++)
                foreach (var other in GatedOn(variable.Family[(int)index]))
                    if (AreNeighbours(factor, other.Source) && found.Add(other.Number))
                        members.Add(new(other.Number, other.Source));
        }
        return members;

        LinearFactor[] GatedOn(Key key)
        {
            if (!belief.Contains(key))
                return [];
            if (!gatedOn.TryGetValue(key, out var gated))
            {
                gated = [.. belief.LinearFactorsOn(key).Where(held => held.Source.IsGated)];
                gatedOn.Add(key, gated);
            }
            return gated;
        }
    }

    /// <summary>Sorts factors that a tree does not hold into clusters of neighbours that agree.</summary>
    /// <param name="likeliestFirst">The earliest of each cluster leads it.</param>
    public static List<ClosureCluster> Agreeing(
        IEnumerable<NumberedFactor> likeliestFirst,
        BayesTree tree,
        MarginalizedPoses marginalized,
        AdaptiveGates gates,
        ReviewEffort effort)
    {
        List<ClosureCluster> clusters = [];
        List<NumberedFactor> rest = [.. likeliestFirst];
        while (rest.Count > 0 && !effort.IsExhausted)
        {
            List<NumberedFactor> members = [rest[0]];
            rest.RemoveAt(0);
            HashSet<long> tested = [];
            for (var next = 0; next < members.Count; next++)
            {
                var member = members[next].Factor;
                foreach (var other in rest.FindAll(other => AreNeighbours(member, other.Factor)))
                {
                    if (!tested.Add(other.Number) || !Agree(member, other.Factor))
                        continue;
                    members.Add(other);
                    rest.Remove(other);
                }
            }
            clusters.Add(new(members));
        }
        return clusters;

        bool Agree(Factor one, Factor other)
        {
            var pair = effort.InnovationOf(tree, marginalized, one, other);
            pair.ConditionOn(0);
            return gates.OutlierScore(other, pair.TestOf(1)) < 1;
        }
    }

    private static Key SubjectOf(Factor factor) => Array.Find(factor.KeyArray, key => !key.IsPose);

    private static bool AreNear(Key a, Key b) =>
        a.FamilyNumber == b.FamilyNumber && int.Abs(a.Index - b.Index) <= Reach;
}
