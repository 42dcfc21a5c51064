using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Mapping.Registration;

/// <summary>Covariances of planar poses, each in its pose's own frame, without the cost of general matrices.</summary>
internal static class PoseUncertainty
{
    /// <param name="translation">A sigma in metres.</param>
    /// <param name="rotation">A sigma in radians.</param>
    public static Matrix3 Of(double translation, double rotation) =>
        Matrix3.Diagonal(translation * translation, translation * translation, rotation * rotation);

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

    /// <summary>
    /// A long lever makes a covariance all but singular, and rounding could then leave its inverse negative. Each of
    /// its variances then grows by a millionth.
    /// </summary>
    public static Noise NoiseOfCovariance(in Matrix3 covariance)
    {
        const double Ridge = 1e-6;
        var (x, y, z) = covariance;
        var isNearlySingular = x.Dot(y.Cross(z)) < Ridge * Ridge * x.X * y.Y * z.Z;
        var held = isNearlySingular ? covariance + Ridge * Matrix3.Diagonal(x.X, y.Y, z.Z) : covariance;
        return NoiseOf(held.InverseSymmetric);
    }

    /// <summary>The inverse of an information. Where that is zero, a sigma is 100.</summary>
    public static Matrix3 CovarianceOf(in Matrix3 information) => (information + Of(0.01, 0.01)).InverseSymmetric;

    /// <summary>The information once a covariance is added to its inverse.</summary>
    public static Matrix3 Widened(in Matrix3 information, in Matrix3 covariance) =>
        (CovarianceOf(information) + covariance).InverseSymmetric;

    /// <summary>
    /// The information of a match between two visits, once its variance is multiplied by a factor. A direction that
    /// the walls hardly hold stays as it is, since what little they seem to say of it may be noise.
    /// </summary>
    public static Matrix3 Scaled(in Matrix3 information, double factor)
    {
        var parameters = LaserParameters.Default;
        var nominal = CovarianceOf(information);
        var weak = Of(parameters.WeakTranslationSigma, parameters.WeakRotationSigma);
        var free = Matrix3.Identity + -1 * weak * (nominal + weak).InverseSymmetric;
        return (factor * nominal + (1 - factor) * (free * nominal * free.Transposed)).InverseSymmetric;
    }

    /// <summary>Takes a pose's error to that of one which is fixed to it at an offset.</summary>
    public static Matrix3 Carrying(in Pose2 offset)
    {
        var inverse = offset.Inverse;
        return new(new(inverse.Cos, -inverse.Sin, inverse.Y), new(inverse.Sin, inverse.Cos, -inverse.X), new(0, 0, 1));
    }

    extension(Matrix3 covariance)
    {
        /// <summary>The largest sigma of the position, in any direction.</summary>
        public double TranslationSigma
        {
            get
            {
                double xx = covariance.X.X, xy = covariance.X.Y, yy = covariance.Y.Y;
                return double.Sqrt((xx + yy) / 2 + double.Hypot((xx - yy) / 2, xy));
            }
        }

        public double RotationSigma => double.Sqrt(covariance.Z.Z);

        /// <summary>Without what rounding has left of a difference between its two triangles.</summary>
        public Matrix3 Symmetric => 0.5 * (covariance + covariance.Transposed);

        /// <summary>The part of a match's covariance that is the scan's own error, and not its guess's.</summary>
        /// <param name="inherited">Takes an error of the guess to the error that it leaves in the match.</param>
        public Matrix3 OfScan(in Matrix3 inherited) =>
            (covariance + -1 * (inherited * covariance * inherited.Transposed)).Symmetric;

        /// <summary>Widened until it is along no axis less than another.</summary>
        public Matrix3 AtLeast(in Matrix3 floor) => covariance + Matrix3.Diagonal(
            double.Max(0, floor.X.X - covariance.X.X), double.Max(0, floor.Y.Y - covariance.Y.Y),
            double.Max(0, floor.Z.Z - covariance.Z.Z));

        /// <summary>For the pose that is fixed to this one at an offset.</summary>
        public Matrix3 CarriedBy(in Pose2 offset)
        {
            var adjoint = Carrying(offset);
            return adjoint * covariance * adjoint.Transposed;
        }
    }

    extension(Pose2 pose)
    {
        /// <summary>The other pose's offset, as a vector.</summary>
        public Point3 ErrorTo(in Pose2 other)
        {
            var local = pose.ToLocal(other.Position);
            return new(local.X, local.Y, Angle.Wrap(other.Heading - pose.Heading));
        }

        public bool IsNear(in Pose2 other, double translation, double rotation) =>
            (other.Position - pose.Position).Length <= translation
            && double.Abs(Angle.Wrap(other.Heading - pose.Heading)) <= rotation;
    }
}
