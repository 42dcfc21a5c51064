using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Inertial;

internal readonly record struct MeanReadings(Point3 Gyro, Point3 Accel)
{
    public static MeanReadings Of(ImmutableArray<ImuSample> samples)
    {
        Point3 rates = default, forces = default;
        foreach (ref readonly var sample in samples.AsSpan())
        {
            rates += sample.Rate;
            forces += sample.Force;
        }
        return new(1.0 / samples.Length * rates, 1.0 / samples.Length * forces);
    }
}
