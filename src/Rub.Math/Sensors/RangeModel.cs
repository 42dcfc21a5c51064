using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>Reads only the distance to a beacon, as a radio does.</summary>
public sealed record RangeModel : ObservationModel
{
    // The distance to a beacon on top of the sensor has no derivative.
    private const double MinRange = 1e-6;

    private RangeModel(Space space) => Space = space;

    public static RangeModel Planar { get; } = new(Space.Planar);

    public static RangeModel Spatial { get; } = new(Space.Spatial);

    public override Space Space { get; }

    public override int Dimension => 1;

    public override Point3? Locate(Point3 reading) => null;

    internal static RangeModel In(Space space) => space == Space.Planar ? Planar : Spatial;

    internal override double? RangeOf(Point3 reading) => double.Abs(reading.X);

    private protected override Point3 Read(Point3 inSensor, out Matrix3 jacobian)
    {
        var range = inSensor.Length;
        jacobian = new(range < MinRange ? new(1, 0, 0) : 1 / range * inSensor, default, default);
        return new(range, 0, 0);
    }
}
