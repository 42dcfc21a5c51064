using Rub.Math.Factors;

namespace Rub.Math.Reuse.Outliers;

/// <summary>The hypothesis that a factor is an inlier, alone or with a cluster that agrees with it.</summary>
/// <param name="Weight">How many single factors the cluster outweighs.</param>
/// <param name="Fraction">The part of the cluster that it stands for.</param>
internal readonly record struct InlierHypothesis(Factor Factor, double Weight = 1, double Fraction = 1)
{
    // The weight at which sightings have half of their full allowance. A few agree whenever they were matched together.
    private const double ManySightings = 8;

    /// <summary>It allows for so many times the belief's variance.</summary>
    public double Inflation { get; init; } = 1;

    /// <summary>
    /// Below 1 it may be accepted. Agreement speaks against a random match, and for more drift than the odometry
    /// admits. Where the belief knows the answer, only sightings of many landmarks can outvote it: neighbouring
    /// closures or fixes may share one error.
    /// </summary>
    public double OutlierScore(InnovationTest test, AdaptiveGates gates)
    {
        var byNumbers = Factor.Category == FactorCategory.Observation ? Weight / (Weight + ManySightings) : 0;
        var allowance = (1 + (Weight - 1) * double.Max(byNumbers, test.DriftFraction))
            * (1 + (Inflation - 1) * test.BeliefFraction);
        return gates.OutlierScore(Factor, test with
        {
            ChiSquared = test.ChiSquared / allowance,
            RandomMatchProbability = test.RandomMatchProbability / Weight,
        });
    }
}
