using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>A bearing in the plane, as a ray in the world.</summary>
/// <param name="Direction">A unit vector.</param>
internal readonly record struct BearingRay(Point3 Origin, Point3 Direction)
{
    // In metres. Rays that meet nearer to an origin were taken from one place, and those that meet further off are
    // parallel.
    private const double MinRange = 1e-3, MaxRange = 1e9;

    public static BearingRay From(in Pose2 pose, double bearing)
    {
        var (sin, cos) = double.SinCos(pose.Heading + bearing);
        return new(new(pose.X, pose.Y, 0), new(cos, sin, 0));
    }

    /// <summary>From 0 to π.</summary>
    public double AngleTo(Point3 point) =>
        double.Abs(double.Atan2(Direction.Cross(point - Origin).Z, Direction.Dot(point - Origin)));

    /// <returns>
    /// How far along this ray the other crosses it, and the sine of their angle; null unless they meet ahead of both.
    /// </returns>
    public (double Range, double Parallax)? Cross(in BearingRay other)
    {
        var sine = Direction.Cross(other.Direction).Z;
        var baseline = other.Origin - Origin;
        var range = baseline.Cross(other.Direction).Z / sine;
        var otherRange = baseline.Cross(Direction).Z / sine;
        return range is > MinRange and < MaxRange && otherRange > MinRange ? (range, double.Abs(sine)) : null;
    }
}
