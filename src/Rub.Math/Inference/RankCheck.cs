using Rub.Math.Factors;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference;

/// <summary>
/// Finds a variable that the removal of factors has set free. Elimination alone can miss one: the marginals that it
/// takes over from below are rounded, and their rounding passes for information.
/// </summary>
internal static class RankCheck
{
    // A scalar's variance over what it would be if all its neighbours were known. The first is within reach of
    // Cholesky's rounding, and the second of QR's.
    private const double CholeskyLimit = 1e9, QrLimit = 1e19;

    /// <returns>The belief, if it determines all variables of the factors that were removed from it.</returns>
    /// <exception cref="UnsolvableException">It does not.</exception>
    public static Belief RequireDetermined(Belief belief, LinearFactor[] removed)
    {
        var touched = removed.SelectMany(factor => factor.Keys).Distinct().Where(belief.Contains);
        Key[] suspects = [.. touched.Where(key => !IsDetermined(belief, key, CholeskyLimit))];
        if (suspects.Length == 0)
            return belief;
        var exact = BayesTree.Of(Factorization.Qr)
            .Apply(new() { NewPoints = [.. belief.Variables], Added = [.. belief.LinearFactors] });
        foreach (var key in suspects)
            if (!IsDetermined(exact, key, QrLimit))
                throw UnsolvableException.Undetermined(key);
        return belief;
    }

    private static bool IsDetermined(Belief belief, Key key, double limit)
    {
        var information = new double[key.Dimension];
        foreach (var factor in belief.LinearFactorsOn(key))
        {
            var first = Key.TotalDimension(factor.Keys.AsSpan(0, Array.IndexOf(factor.Keys, key)));
            for (var row = 0; row < factor.Count; row++)
                for (var i = 0; i < information.Length; i++)
                    information[i] += double.Pow(factor.Rows[row * factor.Stride + first + i], 2);
        }
        var covariance = belief.Covariance(key);
        return Enumerable.Range(0, key.Dimension).All(i => covariance[i, i] * information[i] < limit);
    }
}
