using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>A post or a person, as a laser sees it.</summary>
internal readonly record struct Disc(Point2 Centre, double Radius)
{
    /// <summary>How far a beam goes along a pose's x axis; infinity if it misses, or starts inside.</summary>
    public double RangeFrom(in Pose2 beam)
    {
        var (along, across) = beam.ToLocal(Centre);
        if (double.Abs(across) > Radius)
            return double.PositiveInfinity;
        var range = along - double.Sqrt(Radius * Radius - across * across);
        return range > 0 ? range : double.PositiveInfinity;
    }
}
