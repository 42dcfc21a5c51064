using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>One reading of an IMU, in its own frame.</summary>
/// <param name="Time">In seconds.</param>
/// <param name="Rate">In rad/s.</param>
/// <param name="Force">The specific force in m/s²: at rest it points up, and is as strong as gravity.</param>
public readonly record struct ImuSample(double Time, Point3 Rate, Point3 Force)
{
    internal const int Size = 7;

    /// <summary>The inverse of <see cref="ToArray"/>.</summary>
    internal static ImuSample Of(ReadOnlySpan<double> n) => new(n[0], new(n[1], n[2], n[3]), new(n[4], n[5], n[6]));

    internal double[] ToArray() => [Time, Rate.X, Rate.Y, Rate.Z, Force.X, Force.Y, Force.Z];
}
