using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Localizing;

/// <summary>What a pose's covariance says of its rotation about the vertical.</summary>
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
    /// With an uncertain heading a robot is somewhere on a circle, about its antenna or its last fix, of which the
    /// belief knows only the tangent. This adds the circle's bend.
    /// </summary>
    /// <param name="minVariance">The heading is given at least this variance.</param>
    public static void Widen(double[,] covariance, in Value pose, double minVariance)
    {
        var tangent = TangentAt(pose);
        var axes = pose.Space.PointKind.Dimension;
        var variance = VarianceAlong(tangent, covariance);
        var widened = double.Max(variance, minVariance);
        var squaredRadius = Enumerable.Range(0, axes).Sum(axis => double.Pow(LeverArm(axis), 2));
        for (var axis = 0; axis < axes; axis++)
            covariance[axis, axis] += squaredRadius * double.Min(1.5, 0.75 * widened * widened);
        for (var row = axes; row < tangent.Length; row++)
            for (var column = axes; column < tangent.Length; column++)
                covariance[row, column] += (widened - variance) * tangent[row] * tangent[column];

        double LeverArm(int axis) => tangent.Select((part, column) => covariance[axis, column] * part).Sum() / variance;
    }

    private static double[] TangentAt(in Value pose)
    {
        if (pose.Space != Space.Spatial)
            return [0, 0, 1];
        var up = pose.AsPose3().Rotation.Up;
        return [0, 0, 0, up.X, up.Y, up.Z];
    }
}
