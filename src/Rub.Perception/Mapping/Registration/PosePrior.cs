using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>
/// What is believed of a pose before it is matched. Wheels slip and odometry jumps, so a scan that says otherwise wins.
/// </summary>
internal readonly record struct PosePrior(Pose2 Pose, Matrix3 Covariance)
{
    // The χ² at which it counts half.
    private const double HalfWeightChiSquared = 9;

    /// <summary>For a pose that was found by a search: it only holds what the scan leaves free.</summary>
    public static PosePrior Loose(in Pose2 pose) => new(pose, PoseUncertainty.Of(0.5, 0.3));

    public double ChiSquared(in Pose2 pose)
    {
        var error = Pose.ErrorTo(pose);
        return error.Dot(Covariance.SolveSymmetric(error));
    }

    /// <summary>
    /// Widened by as much as it is off, along each axis apart: a wrong rotation is no reason to distrust how far the
    /// robot has come along a corridor.
    /// </summary>
    public Matrix3 InformationAt(in Pose2 pose)
    {
        var (x, y, rotation) = Pose.ErrorTo(pose);
        var squaredError = Matrix3.Diagonal(x * x, y * y, rotation * rotation);
        return (Covariance + 1 / HalfWeightChiSquared * squaredError).InverseSymmetric;
    }
}
