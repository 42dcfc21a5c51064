using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds;

/// <summary>How far wheels are trusted.</summary>
internal static class WheelNoise
{
    // In metres and radians: what no odometry is trusted beyond, whatever it says.
    // The others are for each metre and radian.
    private const double MinShift = 0.01, MinTurn = 0.01;
    private const double ShiftByShift = 0.1, ShiftByTurn = 0.05, TurnByShift = 0.05, TurnByTurn = 0.2;

    // In space: how far the ground may fall away in each metre, and a tilt that says nothing.
    private const double Unevenness = 0.05, AnyTilt = 1;

    /// <summary>How a motion may differ from the last, for a robot whose wheels say nothing.</summary>
    public static Matrix3 Coasting { get; } = PoseUncertainty.Of(0.05, 0.1);

    /// <summary>A motion whose translation is only that of the last.</summary>
    public static Motion Coasted(in Pose2 guess) =>
        new(guess, PoseUncertainty.NoiseOf((Coasting + UsualError(guess)).InverseSymmetric));

    /// <summary>How wheels usually err over a motion.</summary>
    public static Matrix3 UsualError(in Pose2 motion)
    {
        var (shift, _, turn) = UsualSigmas(motion);
        return Matrix3.Diagonal(shift * shift, shift * shift, turn * turn);
    }

    /// <summary>A motion with the <see cref="UsualError"/>.</summary>
    public static Motion UsualMotion(in Pose2 moved) => new(moved, NoiseOf(UsualSigmas(moved)));

    /// <param name="sigmas">Along, across and of the turn, for each √s.</param>
    public static Motion StatedMotion(in Pose2 moved, double seconds, Point3 sigmas) =>
        new(moved, NoiseOf(double.Sqrt(seconds) * sigmas));

    /// <summary>
    /// A motion on the ground as one in space. The robot stays on the ground, which may tilt as it likes.
    /// </summary>
    public static Motion InSpace(Motion planar)
    {
        var known = planar.Noise.Information;
        var information = new double[36];
        ReadOnlySpan<int> places = [0, 1, 5];
        for (var at = 0; at < known.Length; at++)
            information[6 * places[at / 3] + places[at % 3]] = known[at];
        information[6 * 2 + 2] = 1 / (1 / known[4] + double.Pow(Unevenness * planar.Delta.Position.Length, 2));
        information[6 * 3 + 3] = information[6 * 4 + 4] = 1 / (AnyTilt * AnyTilt);
        return new(planar.Delta.ToPose3(), Noise.FromInformation(information)) { IsStationary = planar.IsStationary };
    }

    private static Point3 UsualSigmas(in Pose2 motion)
    {
        var shift = motion.Position.Length;
        var turn = double.Abs(motion.Heading);
        var either = MinShift + ShiftByShift * shift + ShiftByTurn * turn;
        return new(either, either, MinTurn + TurnByShift * shift + TurnByTurn * turn);
    }

    private static Noise NoiseOf(Point3 sigmas) => Noise.FromSigmas(sigmas.X, sigmas.Y, sigmas.Z);
}
