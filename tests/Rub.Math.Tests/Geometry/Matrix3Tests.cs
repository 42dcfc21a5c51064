using Rub.Math.Geometry;

namespace Rub.Math.Tests.Geometry;

public class Matrix3Tests
{
    [Fact]
    public void A_covariance_with_one_free_direction_is_inverted_however_that_lies()
    {
        var random = new Random(1);
        for (var trial = 0; trial < 200; trial++)
        {
            var free = Unit(Any());
            var across = Unit(free.Cross(Any()));
            var third = free.Cross(across);
            var covariance = 1e4 * Matrix3.Outer(free) + 4e-8 * Matrix3.Outer(across) + 1e-8 * Matrix3.Outer(third);

            var information = covariance.InverseSymmetric;

            Assert.InRange(4e-8 * across.Dot(information * across), 0.999, 1.001);
            Assert.InRange(1e-8 * third.Dot(information * third), 0.999, 1.001);
        }

        Point3 Any() => new(random.NextDouble() - 0.5, random.NextDouble() - 0.5, random.NextDouble() - 0.5);

        static Point3 Unit(Point3 vector) => 1 / vector.Length * vector;
    }
}
