using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Laser.Matching;

/// <summary>
/// What is believed of a pose before it is matched. Wheels slip and odometry jumps, so a scan that says otherwise wins.
/// </summary>
internal readonly record struct PosePrior(Pose2 Pose, Matrix3 Covariance)
{
    // The χ² at which it counts half.
    private const double Doubted = 9;

    /// <summary>For a pose that was found by a search: it only keeps in place what the scan leaves free.</summary>
    public static PosePrior Loose(in Pose2 pose) => new(pose, PoseUncertainty.Of(0.5, 0.3));

    public double ChiSquared(in Pose2 pose) =>
        Pose.ErrorTo(pose) is var error ? error.Dot(Covariance.SolveSymmetric(error)) : 0;

    /// <summary>
    /// Widened by as much as it is off, along each axis apart: a wrong turn is no reason to doubt how far the robot has
    /// come along a corridor.
    /// </summary>
    public Matrix3 InformationAt(in Pose2 pose)
    {
        var (x, y, turn) = Pose.ErrorTo(pose);
        return (Covariance + 1 / Doubted * Matrix3.Diagonal(x * x, y * y, turn * turn)).InverseSymmetric;
    }
}
