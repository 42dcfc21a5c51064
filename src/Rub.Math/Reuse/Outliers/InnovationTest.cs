namespace Rub.Math.Reuse.Outliers;

/// <summary>How a measurement stands to what a belief expected of it.</summary>
/// <param name="ChiSquared">
/// Its error against the covariance of both: twice what taking it in would add to the cost.
/// </param>
/// <param name="LogVarianceRatio">
/// The logarithm of that covariance over the measurement's own, for each dimension: 0 where the belief knew the answer.
/// </param>
/// <param name="RandomMatchProbability">See <see cref="RandomMatchModel"/>.</param>
internal readonly record struct InnovationTest(
    double ChiSquared, double LogVarianceRatio, double RandomMatchProbability = 0)
{
    private const double BoldLatitude = 2, HalfLoose = 3;

    /// <summary>The belief could hardly check it, so it moves the map as it likes.</summary>
    public bool IsWeaklyTested => LogVarianceRatio > BoldLatitude;

    /// <summary>The part of the variance that is the belief's, and not the measurement's.</summary>
    public double BeliefFraction => 1 - double.Exp(-LogVarianceRatio);

    /// <summary>From 0 where the error is the measurement's own, to 1 where it is the drift of a long way.</summary>
    public double DriftFraction => LogVarianceRatio / (LogVarianceRatio + HalfLoose);
}
