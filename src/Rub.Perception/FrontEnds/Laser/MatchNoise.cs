using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// The variance factor of a robot's matches: their real error over the <i>nominal</i> covariance, which the matcher
/// works with and which allows for the worst of lasers. Each part is such a ratio.
/// </summary>
/// <param name="Residual">That of the last match, which stands for the laser's white noise.</param>
/// <param name="Keyframes">How many the local map had, to average that.</param>
/// <param name="Systematic">A fading mean of <see cref="ViewpointCheck"/>. It may be below zero by chance.</param>
/// <param name="Checks">How many checks that stands for.</param>
/// <param name="Innovation">A fading mean of the χ² per dimension of closures, and of fixes in a saved map.</param>
internal readonly record struct MatchNoise(
    double Residual, int Keyframes, double Systematic, int Checks, double Innovation)
{
    // Scans are kept to the millimetre, and ICP stops at about that.
    private const double MinFactor = 1e-3;

    // About so many keyframes see the same walls, and share out their noise.
    private const int MaxAveraged = 8;

    // What does not average out also goes the same way for longer than a check can see.
    private const double Persistence = 2;

    private const int MaxChecks = 64;

    private const double InnovationRate = 1.0 / 32;

    // One false match counts for no more than so many times the factor, and than so much.
    private const double MaxRatio = 25, MaxSample = 4;

    /// <summary>Before the first match.</summary>
    public static MatchNoise Unknown => new(1, 1, 0, 0, 0);

    /// <summary>For a robot whose belief holds nominal covariances so far. It leaves them slowly.</summary>
    public static MatchNoise Nominal => new(1, 1, 1 / Persistence, MaxChecks, 0);

    /// <summary>What averaging leaves of the white noise.</summary>
    public double White => Residual / int.Min(Keyframes, MaxAveraged);

    /// <summary>Closures only raise it: a belief that is wide for another reason makes their χ² small too.</summary>
    public double Factor =>
        double.Clamp(double.Max(White + Persistence * double.Max(0, Systematic), Innovation), MinFactor, 1);

    /// <summary>The factor that is expected after so many more keyframes.</summary>
    public double FactorAfter(int keyframes) => (this with { Keyframes = Keyframes + keyframes }).Factor;

    public MatchNoise AfterMatch(double residual, int keyframes) =>
        this with { Residual = residual, Keyframes = keyframes };

    public MatchNoise AfterCheck(double excess)
    {
        var checks = int.Min(Checks + 1, MaxChecks);
        return this with { Systematic = double.Lerp(Systematic, Clipped(excess), 1.0 / checks), Checks = checks };
    }

    public MatchNoise AfterInnovation(double innovation) =>
        this with { Innovation = double.Lerp(Innovation, Clipped(innovation), InnovationRate) };

    /// <summary>A match's χ² per dimension against where it was expected, with nominal covariances.</summary>
    public static double InnovationOf(IcpResult match, in Pose2 expected, in Matrix3 covariance)
    {
        var error = expected.ErrorTo(match.Pose);
        return error.Dot((covariance + PoseUncertainty.CovarianceOf(match.Information)).SolveSymmetric(error)) / 3;
    }

    private double Clipped(double sample) => double.Min(sample, double.Min(MaxRatio * Factor, MaxSample));
}
