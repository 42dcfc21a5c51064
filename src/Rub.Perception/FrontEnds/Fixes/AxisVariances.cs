using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>In m²: the variance of a position along each level axis, and along the vertical.</summary>
internal readonly record struct AxisVariances(double Level, double Vertical)
{
    public static AxisVariances Isotropic(double variance) => new(variance, variance);

    public static AxisVariances SquareOf(Point3 error) =>
        new((error.X * error.X + error.Y * error.Y) / 2, error.Z * error.Z);

    /// <summary>What a fix states, with the worse of its level axes for both.</summary>
    public static AxisVariances StatedBy(Noise noise, bool hasHeight = true)
    {
        var covariance = FixGeometry.CovarianceOf(hasHeight ? noise : FixGeometry.NoiseIn(Space.Planar, noise));
        return new(double.Max(covariance.X.X, covariance.Y.Y), covariance.Z.Z);
    }

    public static AxisVariances Max(AxisVariances a, AxisVariances b) =>
        new(double.Max(a.Level, b.Level), double.Max(a.Vertical, b.Vertical));

    public static AxisVariances Min(AxisVariances a, AxisVariances b) =>
        new(double.Min(a.Level, b.Level), double.Min(a.Vertical, b.Vertical));

    public static AxisVariances operator +(AxisVariances a, AxisVariances b) =>
        new(a.Level + b.Level, a.Vertical + b.Vertical);

    public static AxisVariances operator -(AxisVariances a, AxisVariances b) => a + -1 * b;

    public static AxisVariances operator *(double scale, AxisVariances a) => new(scale * a.Level, scale * a.Vertical);

    public double ChiSquared(Point3 error) =>
        (error.X * error.X + error.Y * error.Y) / Level + error.Z * error.Z / Vertical;

    public Noise ToNoise(Space space) => space == Space.Planar
        ? Noise.FromInformation([1 / Level, 0, 0, 1 / Level])
        : Noise.FromInformation([1 / Level, 0, 0, 0, 1 / Level, 0, 0, 0, 1 / Vertical]);
}
