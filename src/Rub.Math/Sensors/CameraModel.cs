using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>
/// A pinhole camera, with x right, y down and z forward. It reads the pixel (u, v); with a <paramref name="Baseline"/>
/// it is a rectified stereo pair and reads (u left, u right, v).
/// </summary>
public sealed record CameraModel(double Fx, double Fy, double Cx, double Cy, double Skew = 0, double Baseline = 0)
    : ObservationModel
{
    // Nearer than this, inverse depth goes on along its tangent. A point that an update pushes behind the camera then
    // has a large, finite error that pulls it back, where the true projection would be singular or mirrored.
    private const double MinDepth = 0.1;

    public override Space Space => Space.Spatial;

    public override int Dimension => IsStereo ? 3 : 2;

    public bool IsStereo => Baseline != 0;

    internal override Point3 Axis => (SensorPose?.Rotation ?? Rotation3.Identity) * new Point3(0, 0, 1);

    public override Point3? Locate(Point3 reading)
    {
        var depth = IsStereo ? Fx * Baseline / (reading.X - reading.Y) : 0;
        return depth > 0 && double.IsFinite(depth) ? ToRobot(depth * Ray(reading)) : null;
    }

    /// <summary>The point at depth 1 that gives this reading in the (left) image, in the camera's frame.</summary>
    internal Point3 Ray(Point3 reading)
    {
        var y = ((IsStereo ? reading.Z : reading.Y) - Cy) / Fy;
        return new((reading.X - Cx - Skew * y) / Fx, y, 1);
    }

    internal override bool CanSee(Point3 local) => (SensorPose?.ToLocal(local) ?? local).Z > MinDepth;

    private protected override Point3 Read(Point3 inSensor, out Matrix3 jacobian)
    {
        var inverse = 1 / double.Max(inSensor.Z, MinDepth);
        var slope = -inverse * inverse;
        if (inSensor.Z < MinDepth)
            inverse += slope * (inSensor.Z - MinDepth);
        var across = Fx * inSensor.X + Skew * inSensor.Y;
        var down = Fy * inSensor.Y;
        var left = new Point3(Fx * inverse, Skew * inverse, across * slope);
        var vertical = new Point3(0, Fy * inverse, down * slope);
        var u = Cx + across * inverse;
        var v = Cy + down * inverse;
        if (!IsStereo)
        {
            jacobian = new(left, vertical, default);
            return new(u, v, 0);
        }
        jacobian = new(left, left with { Z = (across - Fx * Baseline) * slope }, vertical);
        return new(u, u - Fx * Baseline * inverse, v);
    }
}
