namespace Rub.Math.Geometry;

internal static class Angle
{
    /// <summary>The same direction in [−π, π]; an angle already there is returned bit for bit.</summary>
    public static double Wrap(double radians) =>
        double.Abs(radians) <= double.Pi ? radians : double.Ieee754Remainder(radians, double.Tau);
}
