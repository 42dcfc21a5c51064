using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds;

/// <summary>How far wheels are trusted.</summary>
internal static class WheelNoise
{
    // In metres and radians: what no odometry is trusted beyond, whatever it says.
    private const double MinTranslationSigma = 0.01, MinRotationSigma = 0.01;

    // What each metre and each radian of a motion adds to those.
    private const double TranslationSigmaPerMetre = 0.1, TranslationSigmaPerRadian = 0.05;
    private const double RotationSigmaPerMetre = 0.05, RotationSigmaPerRadian = 0.2;

    // In space: how far the ground may fall away in each metre, and a tilt that says nothing.
    private const double Unevenness = 0.05, AnyTilt = 1;

    /// <summary>How a motion may differ from the last, for a robot whose wheels say nothing.</summary>
    public static Matrix3 Coasting { get; } = PoseUncertainty.Of(0.05, 0.1);

    /// <summary>A motion whose translation is only that of the last.</summary>
    public static Motion Coasted(in Pose2 guess) =>
        new(guess, PoseUncertainty.NoiseOfCovariance(Coasting + UsualError(guess)));

    /// <summary>How wheels usually err over a motion.</summary>
    public static Matrix3 UsualError(in Pose2 motion)
    {
        var (translation, _, rotation) = UsualSigmas(motion);
        return Matrix3.Diagonal(translation * translation, translation * translation, rotation * rotation);
    }

    /// <summary>A motion with the <see cref="UsualError"/>.</summary>
    public static Motion UsualMotion(in Pose2 moved) => new(moved, NoiseOf(UsualSigmas(moved)));

    /// <param name="sigmas">Along, across and of the rotation, for each √s.</param>
    public static Motion StatedMotion(in Pose2 moved, double seconds, Point3 sigmas) =>
        new(moved, NoiseOf(double.Sqrt(seconds) * sigmas));

    /// <summary>
    /// A motion on the ground as one in space. The robot stays on the ground, which may tilt as it likes.
    /// </summary>
    public static Motion InSpace(Motion planar)
    {
        var known = planar.Noise.Information;
        var information = new double[36];
        // Where x, y and the heading are among the six axes in space.
        ReadOnlySpan<int> axes = [0, 1, 5];
        for (var at = 0; at < known.Length; at++)
            information[6 * axes[at / 3] + axes[at % 3]] = known[at];
        information[6 * 2 + 2] = 1 / (1 / known[4] + double.Pow(Unevenness * planar.Delta.Position.Length, 2));
        information[6 * 3 + 3] = 1 / (AnyTilt * AnyTilt);
        information[6 * 4 + 4] = 1 / (AnyTilt * AnyTilt);
        return new(planar.Delta.ToPose3(), Noise.FromInformation(information)) { IsStationary = planar.IsStationary };
    }

    private static Point3 UsualSigmas(in Pose2 motion)
    {
        var translation = motion.Position.Length;
        var rotation = double.Abs(motion.Heading);
        var ofPosition =
            MinTranslationSigma + TranslationSigmaPerMetre * translation + TranslationSigmaPerRadian * rotation;
        var ofHeading = MinRotationSigma + RotationSigmaPerMetre * translation + RotationSigmaPerRadian * rotation;
        return new(ofPosition, ofPosition, ofHeading);
    }

    private static Noise NoiseOf(Point3 sigmas) => Noise.FromSigmas(sigmas.X, sigmas.Y, sigmas.Z);
}
