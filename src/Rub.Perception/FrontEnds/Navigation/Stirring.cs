using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Navigation;

/// <summary>Whether a robot has lately accelerated on the level by more than its IMU's noise. Nothing else shows an IMU its heading.</summary>
/// <param name="Sway">The level acceleration, smoothed.</param>
/// <param name="Level">A running mean of its χ² for each axis, which is 1 at rest.</param>
/// <param name="Since">When the robot was last quiet; null if it never was.</param>
internal readonly record struct Stirring(Point2 Sway, double Level, double? Since)
{
    // In seconds.
    private const double Smoothing = 1, Memory = 5;

    // The highest level fades to the quiet one in about a quarter of a minute.
    private const double QuietLevel = 4, HighestLevel = 100;

    // In χ²: what noise alone seldom gives.
    private const double Noise = 9;

    public static Stirring First => new(default, HighestLevel, null);

    public bool IsQuiet => Level < QuietLevel;

    public Stirring After(Point2 acceleration, ImuInterval interval, Imu imu)
    {
        var sway = Sway + WeightOf(interval) * (acceleration - Sway);
        var level = double.Min(HighestLevel, double.Pow(sway.Length, 2) / (2 * VarianceOfSway(interval, imu)));
        var next = new Stirring(sway, level + double.Exp(-interval.Seconds / Memory) * (Level - level), Since);
        return next.IsQuiet ? next with { Since = interval.End } : next;
    }

    /// <summary>The square of the level acceleration that is not noise, be it this interval's or the sway.</summary>
    public double Excess(double acceleration, ImuInterval interval, Imu imu) => double.Max(0, double.Max(
        acceleration * acceleration - Noise * imu.AccelNoise * imu.AccelNoise / interval.Seconds,
        double.Pow(Sway.Length, 2) - Noise * VarianceOfSway(interval, imu)));

    private static double WeightOf(ImuInterval interval) => 1 - double.Exp(-interval.Seconds / Smoothing);

    private static double VarianceOfSway(ImuInterval interval, Imu imu) =>
        imu.AccelNoise * imu.AccelNoise / interval.Seconds * WeightOf(interval) / (2 - WeightOf(interval));
}
