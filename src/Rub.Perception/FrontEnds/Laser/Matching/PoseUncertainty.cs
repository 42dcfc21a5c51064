using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Laser.Matching;

/// <summary>Covariances of planar poses, each in its pose's own frame, without the cost of general matrices.</summary>
internal static class PoseUncertainty
{
    /// <param name="shift">A sigma in metres.</param>
    /// <param name="turn">A sigma in radians.</param>
    public static Matrix3 Of(double shift, double turn) => Matrix3.Diagonal(shift * shift, shift * shift, turn * turn);

    public static Matrix3 OfPose(SlamState slam, Key pose) =>
        Block([.. slam.Belief.Covariance(pose).Cast<double>()], 3, 0);

    public static Matrix3 OfNewest(SlamState slam) => OfPose(slam, slam.PoseKey);

    /// <summary>The 3×3 block on the diagonal of a larger matrix.</summary>
    public static Matrix3 Block(ReadOnlySpan<double> rows, int size, int first)
    {
        var corner = rows[(first * size + first)..];
        return new(Row(corner), Row(corner[size..]), Row(corner[(2 * size)..]));

        static Point3 Row(ReadOnlySpan<double> row) => new(row[0], row[1], row[2]);
    }

    public static Noise NoiseOf(in Matrix3 information)
    {
        Span<double> rows = stackalloc double[9];
        (0.5 * (information + information.Transposed)).CopyTo(rows, 3);
        return Noise.FromInformation(rows);
    }

    /// <summary>The inverse of an information. Where that is zero, a sigma is 100.</summary>
    public static Matrix3 CovarianceOf(in Matrix3 information) => (information + Of(0.01, 0.01)).InverseSymmetric;

    /// <summary>The information once a covariance is added to its inverse.</summary>
    public static Matrix3 Widened(in Matrix3 information, in Matrix3 covariance) =>
        (CovarianceOf(information) + covariance).InverseSymmetric;

    extension(Matrix3 covariance)
    {
        /// <summary>The largest sigma of the position, in any direction.</summary>
        public double TranslationSigma => double.Sqrt(
            (covariance.X.X + covariance.Y.Y) / 2
            + double.Hypot((covariance.X.X - covariance.Y.Y) / 2, covariance.X.Y));

        public double RotationSigma => double.Sqrt(covariance.Z.Z);

        /// <summary>Widened until it is along no axis less than another.</summary>
        public Matrix3 AtLeast(in Matrix3 least) => covariance + Matrix3.Diagonal(
            double.Max(0, least.X.X - covariance.X.X), double.Max(0, least.Y.Y - covariance.Y.Y),
            double.Max(0, least.Z.Z - covariance.Z.Z));

        /// <summary>For the pose that is fixed to this one at an offset.</summary>
        public Matrix3 CarriedBy(in Pose2 offset)
        {
            var back = offset.Inverse;
            var across = new Matrix3(new(back.Cos, -back.Sin, back.Y), new(back.Sin, back.Cos, -back.X), new(0, 0, 1));
            return across * covariance * across.Transposed;
        }
    }

    extension(Pose2 pose)
    {
        /// <summary>The other pose's offset, as a vector.</summary>
        public Point3 ErrorTo(in Pose2 other) =>
            pose.ToLocal(other.Position) is var shift
                ? new(shift.X, shift.Y, Angle.Wrap(other.Heading - pose.Heading))
                : default;

        public bool IsNear(in Pose2 other, double shift, double turn) =>
            (other.Position - pose.Position).Length <= shift
            && double.Abs(Angle.Wrap(other.Heading - pose.Heading)) <= turn;
    }
}
