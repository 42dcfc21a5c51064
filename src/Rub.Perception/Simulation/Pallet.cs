using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>A square whose sides run along the axes.</summary>
internal readonly record struct Pallet(Point2 Centre, double Size)
{
    /// <summary>How far a beam goes along a pose's x axis; infinity if it misses, or starts inside.</summary>
    public double RangeFrom(in Pose2 beam)
    {
        var (enterX, leaveX) = Crossing(Centre.X - beam.X, beam.Cos);
        var (enterY, leaveY) = Crossing(Centre.Y - beam.Y, beam.Sin);
        var enter = double.Max(enterX, enterY);
        return enter > 0 && enter <= double.Min(leaveX, leaveY) ? enter : double.PositiveInfinity;
    }

    public double DistanceTo(Point2 point) => double.Hypot(
        double.Max(0, double.Abs(point.X - Centre.X) - Size / 2),
        double.Max(0, double.Abs(point.Y - Centre.Y) - Size / 2));

    /// <summary>The ranges between which a beam is level with the square along one axis.</summary>
    private (double Enter, double Leave) Crossing(double offset, double direction)
    {
        var half = double.CopySign(Size / 2, direction);
        return ((offset - half) / direction, (offset + half) / direction);
    }
}
