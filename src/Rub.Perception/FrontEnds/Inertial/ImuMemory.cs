using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>What is carried from one step's IMU samples to the next.</summary>
internal sealed record ImuMemory
{
    // In seconds. A step that is shorter would leave a covariance that is lost in rounding.
    private const double MinStep = 1e-4;

    public static ImuMemory None { get; } = new();

    /// <summary>The last sample before the newest step, and any that came early for the next.</summary>
    public ImmutableArray<ImuSample> Pending { get; init; } = [];

    /// <summary>In seconds: the longest gap between the newest step's samples, or 0.</summary>
    public double Gap { get; init; }

    /// <summary>How many steps have had one.</summary>
    public long StepsWithGaps { get; init; }

    /// <summary>In space: wheels, a camera or landmarks tie the heading to the way that the robot moves.</summary>
    public bool IsAided { get; init; }

    /// <summary>In space: the step's odometry says that the robot stood.</summary>
    public bool IsParked { get; init; }

    public StationaryDetector Stationary { get; init; }

    /// <summary>In space.</summary>
    public ClockMemory Clock { get; init; } = ClockMemory.None;

    /// <summary>In the plane: the mean specific force, which points up.</summary>
    public Point3 Up { get; init; }

    /// <summary>With scans: the gyro's bias about the vertical, as their matches have shown it.</summary>
    public double TurnBias { get; init; }

    public GyroCheck Gyro { get; init; } = GyroCheck.None;

    public static InputException Missing() => new("imu is required: the robot has an IMU, and no sample has come yet");

    /// <param name="start">The last step's time; without one, the interval begins with its first sample.</param>
    /// <param name="end">By default the last sample's time.</param>
    /// <returns>Null if no sample has ever come.</returns>
    /// <exception cref="InputException">The samples or the times are out of order.</exception>
    public ImuInterval? Take(Imu imu, ImmutableArray<ImuSample> samples, double? start, double? end, out ImuMemory next)
    {
        // A sender may repeat the sample on which the last step ended.
        var repeatsLast = !Pending.IsEmpty && samples.Length > 0 && samples[0] == Pending[^1];
        var all = Pending.AddRange(samples.AsSpan()[(repeatsLast ? 1 : 0)..]);
        next = this;
        if (all.IsEmpty)
            return null;
        ImuFaults.RequireOrder(all.AsSpan(), samples.Length - all.Length);
        var from = start ?? all[0].Time;
        var until = end ?? all[^1].Time;
        var seconds = until - from;
        if (double.IsNaN(seconds) || seconds < MinStep)
            throw new InputException(
                $"the step's time, {until}, must be after the last one's, {from}; without a time it is that of "
                + "its last IMU sample");

        var first = LastUpTo(all, from);
        var last = LastUpTo(all, until);
        if (all.Length - last > Limits.ImuSamples)
            throw new InputException(
                $"more than {Limits.ImuSamples:N0} IMU samples are later than the step's time, {until}; "
                + "check that both are in seconds on one clock");
        var interval = Gyro.Correct(new(from, until, all[first..int.Min(last + 2, all.Length)]), out var gyro);
        var gap = interval.LongestGap;
        next = this with
        {
            Pending = all[last..],
            Gyro = gyro,
            Gap = gap,
            StepsWithGaps = StepsWithGaps + (gap > 0 ? 1 : 0),
            Stationary = Stationary.After(interval, imu),
        };
        return interval;
    }

    /// <summary>The index of the last sample up to a time, or else 0.</summary>
    private static int LastUpTo(ImmutableArray<ImuSample> samples, double time)
    {
        var index = samples.Length - 1;
        while (index > 0 && samples[index].Time > time)
            index--;
        return index;
    }
}
