using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Localizing;

/// <summary>What a pose's covariance says of its turn about the vertical.</summary>
internal static class YawUncertainty
{
    /// <summary>In radians. With a wider sigma the heading is unknown.</summary>
    public const double KnownSigma = 0.5;

    public static double VarianceOf(SlamState slam) => VarianceOf(slam.Pose, slam.Belief.Covariance(slam.PoseKey));

    public static double VarianceOf(in Value pose, double[,] covariance) => VarianceAlong(TangentAt(pose), covariance);

    /// <param name="direction">Among the first rows of the covariance.</param>
    public static double VarianceAlong(ReadOnlySpan<double> direction, double[,] covariance)
    {
        var variance = 0.0;
        for (var row = 0; row < direction.Length; row++)
            for (var column = 0; column < direction.Length; column++)
                variance += direction[row] * covariance[row, column] * direction[column];
        return variance;
    }

    /// <summary>
    /// With its heading in doubt a robot is somewhere on a circle, about its antenna or its last fix, of which the
    /// belief knows only the tangent. This adds the circle's bend.
    /// </summary>
    /// <param name="least">The heading is given at least this variance.</param>
    public static void Widen(double[,] covariance, in Value pose, double least)
    {
        var turn = TangentAt(pose);
        var axes = pose.Space.PointKind.Dimension;
        var variance = VarianceAlong(turn, covariance);
        var widened = double.Max(variance, least);
        var squaredRadius = Enumerable.Range(0, axes)
            .Sum(
                axis => double.Pow(turn.Select((part, column) => covariance[axis, column] * part).Sum() / variance, 2));
        for (var axis = 0; axis < axes; axis++)
            covariance[axis, axis] += squaredRadius * double.Min(1.5, 0.75 * widened * widened);
        for (var row = axes; row < turn.Length; row++)
            for (var column = axes; column < turn.Length; column++)
                covariance[row, column] += (widened - variance) * turn[row] * turn[column];
    }

    private static double[] TangentAt(in Value pose) =>
        pose.Space == Space.Spatial && pose.AsPose3().Rotation.Up is var up ? [0, 0, 0, up.X, up.Y, up.Z] : [0, 0, 1];
}
