using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>
/// A change of attitude, velocity and position, in the frame that the IMU had at its start and without gravity.
/// </summary>
internal readonly record struct PreintegratedDelta(Rotation3 Rotation, Point3 Velocity, Point3 Position);

/// <summary>
/// On-manifold IMU preintegration (Forster and others): an interval's readings, summed for one bias, with the sum's
/// derivatives by that bias. An error of the rotation is a rotation vector in the frame of the start, like the other
/// two.
/// </summary>
internal sealed class Preintegration
{
    /// <param name="path">Is given each segment's acceleration, in the frame of the start.</param>
    public Preintegration(ImuInterval interval, in ImuBias bias, List<ImuInterval.ImuSegment>? path = null)
    {
        var rotation = Rotation3.Identity;
        Point3 velocity = default, position = default;
        Matrix3 once = default, twice = default, velocityByGyro = default, positionByGyro = default;
        foreach (var segment in interval)
        {
            var seconds = segment.Seconds;
            var half = Rotation3.Exp(seconds / 2 * (segment.Rate - bias.Gyro));
            var midway = rotation * half;
            var frame = midway.Matrix;
            var acceleration = frame * (segment.Force - bias.Accel);
            var onceMidway = once + -seconds / 2 * frame;
            var gained = seconds * acceleration;
            var gainedByGyro = Matrix3.Skew(-gained) * onceMidway;

            position += seconds * (velocity + 0.5 * gained);
            velocity += gained;
            rotation = midway * half;
            positionByGyro += seconds * (velocityByGyro + 0.5 * gainedByGyro);
            velocityByGyro += gainedByGyro;
            twice += seconds * onceMidway;
            once += -seconds * frame;
            path?.Add(segment with { Force = acceleration });
        }
        Bias = bias;
        Delta = new(rotation, velocity, position);
        RotationByGyro = once;
        PositionByAccel = twice;
        VelocityByGyro = velocityByGyro;
        PositionByGyro = positionByGyro;
    }

    public ImuBias Bias { get; }

    public PreintegratedDelta Delta { get; }

    public Matrix3 RotationByGyro { get; }

    public Matrix3 VelocityByGyro { get; }

    public Matrix3 PositionByGyro { get; }

    /// <summary>Both are minus the integral of the attitude.</summary>
    public Matrix3 VelocityByAccel => RotationByGyro;

    public Matrix3 PositionByAccel { get; }

    /// <summary>The sum for another bias: exact in the accelerometer's, and to first order in the gyro's.</summary>
    public PreintegratedDelta For(in ImuBias bias)
    {
        var gyro = bias.Gyro - Bias.Gyro;
        var accel = bias.Accel - Bias.Accel;
        return new(
            Rotation3.Exp(RotationByGyro * gyro) * Delta.Rotation,
            Delta.Velocity + VelocityByGyro * gyro + VelocityByAccel * accel,
            Delta.Position + PositionByGyro * gyro + PositionByAccel * accel);
    }
}
