using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>The mistakes that people make with an IMU's units, as far as its samples alone show them.</summary>
internal static class ImuFaults
{
    // In degrees a second and m/s²: beyond the range of any IMU on a robot.
    private const double MaxRate = 2300, MaxForce = 2000;

    // In seconds, between samples.
    private const double MaxPeriod = 0.5;

    /// <returns>What is wrong with one sample; null if nothing is.</returns>
    public static string? Of(in ImuSample sample)
    {
        if (!double.IsFinite(sample.Time + sample.Rate.Length + sample.Force.Length))
            return "is not finite";
        if (sample.Rate.Length > MaxRate)
            return $"has a rate of {sample.Rate.Length:G3}, which no gyro reads, even in degrees; give it in rad/s";
        if (sample.Force.Length > MaxForce)
            return $"has a force of {sample.Force.Length:G3}, which no IMU reads; give it in m/s²";
        return null;
    }

    /// <param name="period">The usual time from one sample to the next.</param>
    public static string? OfPeriod(double period) => period > MaxPeriod
        ? $"the samples are {period:G3} apart, which is not seconds; the times look like {UnitOf(period / 0.01)}"
        : null;

    /// <summary>The unit in which a second is about so many.</summary>
    public static string UnitOf(double second) => second switch
    {
        < 3e4 => "milliseconds",
        < 3e7 => "microseconds",
        _ => "nanoseconds",
    };

    /// <param name="strength">The mean length of the specific force.</param>
    /// <param name="steadiness">The length of its mean, over that: near 1 where gravity is in it.</param>
    public static string? OfForce(double strength, double steadiness, double gravity) => (strength / gravity) switch
    {
        > 0.5 and < 3 => null,
        > 0.085 and < 0.125 when steadiness > 0.9 =>
            $"the accelerometer reads {strength:G3}, so it is in g; multiply it by {gravity} for m/s²",
        <= 0.5 => $"the accelerometer reads {strength:G3}, so gravity has been removed; give the raw specific force, "
            + $"which is {gravity} m/s² at rest",
        _ => $"the accelerometer reads {strength:G3}; give the specific force in m/s², which is {gravity} at rest",
    };

    /// <summary>For the first samples of a robot, by which it finds its tilt.</summary>
    /// <exception cref="InputException">They cannot be in the right units.</exception>
    public static void RequireUnits(ImmutableArray<ImuSample> samples, Imu imu, bool needsGravity)
    {
        var strength = samples.Average(sample => sample.Force.Length);
        string? fault = null;
        if (samples.Length > 2)
            fault = OfPeriod((samples[^1].Time - samples[0].Time) / (samples.Length - 1));
        if (fault is null && needsGravity)
            fault = OfForce(strength, MeanReadings.Of(samples).Accel.Length / strength, imu.Gravity);
        if (fault is not null)
            throw new InputException($"imu cannot be used: {fault}");
    }

    /// <param name="firstNumber">What the first sample is called in a message.</param>
    /// <exception cref="InputException">A sample cannot be used, or is not later than the one before.</exception>
    public static void RequireOrder(ReadOnlySpan<ImuSample> samples, int firstNumber)
    {
        for (var i = 0; i < samples.Length; i++)
        {
            var fault = i > 0 && samples[i].Time <= samples[i - 1].Time
                ? $"has the time {samples[i].Time}, which is not after the sample before, at {samples[i - 1].Time}"
                : Of(samples[i]);
            if (fault is not null)
                throw new InputException($"imu[{firstNumber + i}] {fault}");
        }
    }
}
