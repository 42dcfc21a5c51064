using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Math.Tests.Navigation;

public class GeodeticTests
{
    private const double Equator = 6_378_137, Pole = 6_356_752.314245;

    [Fact]
    public void Known_places_are_where_the_ellipsoids_axes_put_them()
    {
        var origin = new Geodetic(0, 0, 0);

        Assert.InRange((origin.ToLocal(new(90, 0, 10)) - new Point3(0, Pole + 10, -Equator)).Length, 0, 1e-6);
        Assert.InRange((origin.ToLocal(new(0, 90, 0)) - new Point3(Equator, 0, -Equator)).Length, 0, 1e-6);
        // At 45°, a degree of latitude is 111.132 km and one of longitude 78.847 km.
        Assert.Equal(11.1132, new Geodetic(45, 7, 0).ToLocal(new(45.0001, 7, 0)).Y, 1e-4);
        Assert.Equal(7.8847, new Geodetic(45, 179.99995, 0).ToLocal(new(45, -179.99995, 0)).X, 1e-4);
    }

    [Fact]
    public void Local_and_geodetic_places_are_inverses_anywhere()
    {
        var random = new Random(1);
        for (var trial = 0; trial < 200; trial++)
        {
            var datum = new Geodetic(trial == 0 ? 90 : Within(90), Within(180), Within(4000));
            var local = new Point3(Within(1e5), Within(1e5), Within(1e4));
            Assert.InRange((datum.ToLocal(datum.ToGeodetic(local)) - local).Length, 0, 1e-6);
        }

        double Within(double most) => most * (2 * random.NextDouble() - 1);
    }
}
