using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>Reads a landmark's distance and its angle to the left of the heading, in the plane.</summary>
public sealed record RangeBearingModel : ObservationModel
{
    // The bearing of a landmark on top of the robot has no derivative.
    private const double MinRange = 1e-6;

    private RangeBearingModel()
    {
    }

    public static RangeBearingModel Instance { get; } = new();

    public override Space Space => Space.Planar;

    public override int Dimension => 2;

    public override Point3? Locate(Point3 reading)
    {
        var (sin, cos) = double.SinCos(reading.Y);
        return ToRobot(new(reading.X * cos, reading.X * sin, 0));
    }

    private protected override Point3 Read(Point3 inSensor, out Matrix3 jacobian)
    {
        var range = inSensor.Length;
        var inverse = 1 / double.Max(range, MinRange);
        var toward = range < MinRange ? new Point3(1, 0, 0) : inverse * inSensor;
        jacobian = new(toward, new(-toward.Y * inverse, toward.X * inverse, 0), default);
        return new(range, double.Atan2(inSensor.Y, inSensor.X), 0);
    }

    internal override Point3 Difference(Point3 predicted, Point3 measured) =>
        new(predicted.X - measured.X, Angle.Wrap(predicted.Y - measured.Y), 0);
}
