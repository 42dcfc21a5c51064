using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>
/// A place on WGS 84. As a datum, it is the origin of a frame whose axes point east, north and up there.
/// </summary>
/// <param name="Latitude">In degrees.</param>
/// <param name="Longitude">In degrees.</param>
/// <param name="Height">In metres above the ellipsoid.</param>
public readonly record struct Geodetic(double Latitude, double Longitude, double Height)
{
    private const double Equator = 6_378_137;
    private const double Flattening = 1 / 298.257223563;
    private const double SquaredEccentricity = Flattening * (2 - Flattening);

    // Each gains more than two digits.
    private const int Iterations = 6;

    /// <summary>Its rows are east, north and up, in the Earth's frame.</summary>
    internal Matrix3 Axes
    {
        get
        {
            var (sinLatitude, cosLatitude) = double.SinCosPi(Latitude / 180);
            var (sinLongitude, cosLongitude) = double.SinCosPi(Longitude / 180);
            return new(
                new(-sinLongitude, cosLongitude, 0),
                new(-sinLatitude * cosLongitude, -sinLatitude * sinLongitude, cosLatitude),
                new(cosLatitude * cosLongitude, cosLatitude * sinLongitude, sinLatitude));
        }
    }

    private Point3 FromEarthsCentre
    {
        get
        {
            var up = Axes.Z;
            var normal = NormalAt(up.Z);
            return (normal + Height) * up - new Point3(0, 0, SquaredEccentricity * normal * up.Z);
        }
    }

    /// <summary>A place in this datum's frame, in metres.</summary>
    public Point3 ToLocal(Geodetic place) => Axes * (place.FromEarthsCentre - FromEarthsCentre);

    /// <summary>The inverse of <see cref="ToLocal"/>.</summary>
    public Geodetic ToGeodetic(Point3 local)
    {
        var (x, y, z) = FromEarthsCentre + local * Axes;
        var fromAxis = double.Hypot(x, y);
        var latitude = double.Atan2(z, (1 - SquaredEccentricity) * fromAxis);
        for (var i = 0; i < Iterations; i++)
            latitude = double.Atan2(
                z + SquaredEccentricity * NormalAt(double.Sin(latitude)) * double.Sin(latitude), fromAxis);
        var (sin, cos) = double.SinCos(latitude);
        var height = fromAxis * cos + z * sin - Equator * Equator / NormalAt(sin);
        return new(double.RadiansToDegrees(latitude), double.RadiansToDegrees(double.Atan2(y, x)), height);
    }

    internal double[] ToArray() => [Latitude, Longitude, Height];

    /// <summary>The length of the ellipsoid's normal, from its surface to the Earth's axis.</summary>
    private static double NormalAt(double sinLatitude) =>
        Equator / double.Sqrt(1 - SquaredEccentricity * sinLatitude * sinLatitude);
}
