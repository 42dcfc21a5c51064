using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>Where the wheels and the scans had the robot at one keyframe.</summary>
/// <param name="Wheels">At the scan's stamp less <paramref name="ClockOffset"/>.</param>
/// <param name="Velocity">By the scans, as a twist.</param>
/// <param name="Kink">Half of what that changes by, from just before the keyframe to just after.</param>
internal sealed record OdometryMark(Pose2 Wheels, Pose2 Laser, Point3 Velocity, Point3 Kink, double ClockOffset);

/// <summary>The motion between two keyframes, by the wheels and by the scans, as twists.</summary>
/// <param name="Covariance">Of <paramref name="Seen"/>. It is wide along a bare corridor.</param>
/// <param name="ClockOffset">The one that <paramref name="Counted"/> allows for.</param>
/// <param name="VelocityChange">From its start to its end. Only that shows an offset between the clocks.</param>
internal sealed record OdometryLeg(
    Point3 Counted, Point3 Seen, Matrix3 Covariance, double ClockOffset, Point3 VelocityChange)
{
    /// <summary>What the kinks at its ends add to the covariance, for each s² that the wheels are read amiss.</summary>
    public Matrix3 Kinks { get; init; }

    /// <summary>In seconds: reading the wheels between two steps is like missing the time by so much.</summary>
    public double Blur { get; init; }

    /// <summary>In metres and radians.</summary>
    public double Travel => double.Hypot(Seen.X, Seen.Y) + double.Abs(Seen.Z);

    /// <summary>In radians: as much of a turn as the wheels and the scans both show.</summary>
    public double SureRotation => double.Abs(double.MinMagnitude(Counted.Z, Seen.Z));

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
            BeyondNoise(change))
        {
            Kinks = Matrix3.Outer(BeyondNoise(start.Kink)) + Matrix3.Outer(BeyondNoise(end.Kink)),
        };
    }

    private static Point3 BeyondNoise(Point3 change) =>
        new(BeyondNoise(change.X), BeyondNoise(change.Y), BeyondNoise(change.Z));

    private static double BeyondNoise(double change) =>
        double.Abs(change) > CalibrationParameters.Default.VelocityNoise ? change : 0;
}
