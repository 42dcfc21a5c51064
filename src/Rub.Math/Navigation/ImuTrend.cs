using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>
/// An IMU's readings at one time, and how fast they change. They stand in for the samples just after that time, which
/// have not come when a step is taken.
/// </summary>
internal readonly record struct ImuTrend(Point3 Rate, Point3 Force, Point3 RateSlope, Point3 ForceSlope)
{
    public static ImuTrend Of(in ImuSample sample) => new(sample.Rate, sample.Force, default, default);

    /// <summary>The trend at the next interval's end, by a critically damped alpha-beta filter.</summary>
    /// <param name="memory">In seconds: the filter's time constant.</param>
    public ImuTrend After(ImuInterval interval, double memory)
    {
        var (rate, force, rateSlope, forceSlope) = this;
        foreach (var segment in interval)
        {
            var seconds = segment.Seconds;
            var inverse = 1 / (memory + seconds);
            var kept = memory * inverse;
            var gain = 1 - kept * kept;
            var slopeGain = (1 - kept) * inverse;
            var rateError = segment.Rate - rate - seconds / 2 * rateSlope;
            var forceError = segment.Force - force - seconds / 2 * forceSlope;
            rate += seconds * rateSlope + gain * rateError;
            force += seconds * forceSlope + gain * forceError;
            rateSlope += slopeGain * rateError;
            forceSlope += slopeGain * forceError;
        }
        return new(rate, force, rateSlope, forceSlope);
    }

    /// <summary>The motion over the next so many seconds, which may be negative.</summary>
    public PreintegratedDelta Over(double seconds, in ImuBias bias)
    {
        var turn = seconds * (Rate - bias.Gyro + seconds / 2 * RateSlope);
        var force = Force - bias.Accel;
        var forceOnce = force + seconds / 2 * ForceSlope + 1.0 / 2 * turn.Cross(force);
        var forceTwice = force + seconds / 3 * ForceSlope + 1.0 / 3 * turn.Cross(force);
        return new(Rotation3.Exp(turn), seconds * forceOnce, seconds * seconds / 2 * forceTwice);
    }
}
