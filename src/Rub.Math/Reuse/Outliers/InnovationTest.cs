namespace Rub.Math.Reuse.Outliers;

/// <summary>A measurement's innovation: how it stands to what a belief expected of it.</summary>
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
    private const double WeakTestRatio = 2, HalfDriftRatio = 3;

    /// <summary>The belief could hardly check it, so it moves the map as it likes.</summary>
    public bool IsWeaklyTested => LogVarianceRatio > WeakTestRatio;

    /// <summary>The part of the variance that is the belief's, and not the measurement's.</summary>
    public double BeliefFraction => 1 - double.Exp(-LogVarianceRatio);

    /// <summary>From 0 where the error is the measurement's own, to 1 where it is the drift of a long path.</summary>
    public double DriftFraction => LogVarianceRatio / (LogVarianceRatio + HalfDriftRatio);
}
