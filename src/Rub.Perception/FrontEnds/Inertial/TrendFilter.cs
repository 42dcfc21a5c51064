using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>
/// Follows an IMU's readings both quickly and slowly. Noise in a trend would pass for motion that shows a clock offset
/// of zero, so the quick one counts only as far as it differs from the slow one by more than noise.
/// </summary>
internal sealed record TrendFilter(ImuTrend Quick, ImuTrend Slow)
{
    // In χ², of three numbers: noise alone passes it less than once in a hundred times.
    private const double Significance = 12;

    private static InertialParameters Parameters => InertialParameters.Default;

    public static TrendFilter Of(in ImuSample first) => new(ImuTrend.Of(first), ImuTrend.Of(first));

    public TrendFilter After(ImuInterval interval) =>
        new(Quick.After(interval, Parameters.QuickTrend), Slow.After(interval, Parameters.SlowTrend));

    public ImuTrend TrendOf(Imu imu)
    {
        var gyro = WeightOf(Quick.Rate - Slow.Rate, imu.GyroNoise);
        var accel = WeightOf(Quick.Force - Slow.Force, imu.AccelNoise);
        return new(
            Slow.Rate + gyro * (Quick.Rate - Slow.Rate),
            Slow.Force + accel * (Quick.Force - Slow.Force),
            Slow.RateSlope + gyro * (Quick.RateSlope - Slow.RateSlope),
            Slow.ForceSlope + accel * (Quick.ForceSlope - Slow.ForceSlope));
    }

    private static double WeightOf(Point3 difference, double density)
    {
        // The quick filter is about as noisy as a plain mean over its time constant.
        var chiSquared = difference.Dot(difference) * Parameters.QuickTrend / (density * density);
        return chiSquared > Significance ? 1 - Significance / chiSquared : 0;
    }
}
