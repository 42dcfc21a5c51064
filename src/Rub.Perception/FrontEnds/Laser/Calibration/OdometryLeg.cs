using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>Where the wheels and the scans had the robot at one keyframe.</summary>
/// <param name="Wheels">At the scan's stamp less <paramref name="ClockOffset"/>.</param>
/// <param name="Velocity">By the scans, as a twist.</param>
internal sealed record OdometryMark(Pose2 Wheels, Pose2 Laser, Point3 Velocity, double ClockOffset);

/// <summary>The motion between two keyframes, by the wheels and by the scans, as twists.</summary>
/// <param name="Covariance">Of <paramref name="Seen"/>. It is wide along a bare corridor.</param>
/// <param name="ClockOffset">The one that <paramref name="Counted"/> allows for.</param>
/// <param name="VelocityChange">From its start to its end. Only that shows an offset between the clocks.</param>
internal sealed record OdometryLeg(
    Point3 Counted, Point3 Seen, Matrix3 Covariance, double ClockOffset, Point3 VelocityChange)
{
    /// <summary>In metres and radians.</summary>
    public double Travel => double.Hypot(Seen.X, Seen.Y) + double.Abs(Seen.Z);

    /// <param name="information">Of the last keyframe's match, by its scan alone.</param>
    public static OdometryLeg Between(OdometryMark start, OdometryMark end, in Matrix3 information)
    {
        var change = end.Velocity - start.Velocity;
        var seen = start.Laser.Between(end.Laser).ToTwist() + (start.ClockOffset - end.ClockOffset) * start.Velocity;
        return new(
            start.Wheels.Between(end.Wheels).ToTwist(),
            seen,
            PoseUncertainty.CovarianceOf(information),
            end.ClockOffset,
            new(BeyondNoise(change.X), BeyondNoise(change.Y), BeyondNoise(change.Z)));
    }

    private static double BeyondNoise(double change) =>
        double.Abs(change) > CalibrationParameters.Default.VelocityNoise ? change : 0;
}
