using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>What an IMU reads too much.</summary>
internal readonly record struct ImuBias(Point3 Gyro, Point3 Accel)
{
    public static ImuBias Of(in Value value) => new(value.Position, new(value[3], value[4], value[5]));

    public Value ToValue() => Value.Vector(Gyro.X, Gyro.Y, Gyro.Z, Accel.X, Accel.Y, Accel.Z);
}
