using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;

namespace Rub.Perception.Timing;

/// <summary>A step that is due.</summary>
/// <param name="Frame">The first has the wheels' pose as its start, so that the map's frame is the odometry's.</param>
/// <param name="Line">Of the measurement that made it due; 0 if only time did.</param>
internal sealed record TimedFrame(double Time, Frame Frame, int Line);

/// <summary>Which sensors a robot has, as far as that decides when its steps are.</summary>
/// <param name="Scans">
/// Each scan is a step. Without them each fix or range is, and there is one every half second between.
/// </param>
internal sealed record SensorSuite(bool Scans = true, bool Wheels = true, bool Imu = false)
{
    /// <summary>The wheels' sigmas for each √s, if they are known.</summary>
    public Point3? WheelSigmas { get; init; }
}

/// <summary>
/// Turns measurements, as they arrive from any source, into steps in the order of their times. A step is due once
/// nothing earlier can still come, and the odometry and the IMU have passed it, or will not. A fix or a range that
/// makes no step of its own, be it late or too soon after another, goes with the next under its own time.
/// </summary>
/// <param name="disorder">In seconds: how much later than a newer one a measurement may arrive.</param>
/// <param name="patience">In seconds: how long a step waits for its odometry and its IMU samples.</param>
internal sealed class Synchronizer(double disorder, double patience, SensorSuite? sensors = null)
{
    // However the clock stands still, no more than so many measurements wait.
    private const int MaxWaiting = 1000;

    // In seconds: without scans, the least time between steps, the usual one, and the longest while any sensor reports.
    private const double MinInterval = 0.05, UsualInterval = 0.5, MaxInterval = 0.75;

    // In seconds: a longer silence is crossed in one step, and no step with an IMU is shorter than the other.
    private const double MaxSilence = 60, MinImuInterval = 2e-4;

    // In seconds: how long a recorded step waits for the odometry or the IMU, past a gap.
    private const double RecordedPatience = 5;

    private readonly SensorSuite sensors = sensors ?? new();
    private readonly PriorityQueue<Measurement, (double Time, long Number)> triggers = new();
    private readonly List<Measurement> attached = [];
    private readonly Queue<ImuSample> samples = [];
    private readonly WheelPoseBuffer wheels = new();
    private double newest = double.NegativeInfinity, newestSample = double.NegativeInfinity;
    private double released = double.NegativeInfinity, lastTrigger = double.NegativeInfinity;
    private double? firstWheels, firstSample, began;
    private long arrived;
    private Pose2? lastWheels;

    /// <summary>
    /// Measurements that were dropped: scans and IMU samples that came after later ones,
    /// and others from before the first step.
    /// </summary>
    public long TooLate { get; private set; }

    /// <summary>For a recording whose measurements are in order.</summary>
    public static Synchronizer ForLog(SensorSuite? sensors = null) => new(disorder: 0, RecordedPatience, sensors);

    /// <summary>The steps of a whole recording, with only those in memory that wait.</summary>
    public IEnumerable<TimedFrame> Play(IEnumerable<Measurement> measurements)
    {
        foreach (var measurement in measurements)
        {
            Add(measurement);
            while (Take() is { } due)
                yield return due;
        }
        while (NextTime() is { } time)
            yield return Release(time);
        if (!sensors.Scans && began is not null && (newest - released >= MinInterval || attached.Count > 0))
            yield return Release(double.Max(newest, released + MinInterval));
    }

    public void Add(Measurement measurement)
    {
        newest = double.Max(newest, measurement.Time);
        switch (measurement)
        {
            case WheelReading reading:
                wheels.Add(reading);
                firstWheels ??= reading.Time;
                break;
            case ImuReading { Sample: var sample } when sample.Time > newestSample:
                samples.Enqueue(sample);
                firstSample ??= sample.Time;
                newestSample = sample.Time;
                break;
            case ScanReading when measurement.Time >= lastTrigger:
            case FixReading or RangeReading or TimedReading when !sensors.Scans
                && measurement.Time >= released + MinInterval:
                triggers.Enqueue(measurement, (measurement.Time, arrived++));
                break;
            case FixReading or RangeReading or TimedReading:
                attached.Add(measurement);
                break;
            default:
                TooLate++;
                break;
        }
        Forget();
    }

    /// <returns>Null while no step is due.</returns>
    public TimedFrame? Take()
    {
        if (NextTime() is not { } time)
            return null;
        var age = newest - time;
        // Without scans, several measurements of one time make one step.
        var isQuiet = sensors.Scans ? age >= disorder : age > disorder;
        var isComplete = HasOdometryAt(time) && HasImuAt(time);
        var isDue = isQuiet && (isComplete || age >= patience);
        return isDue || triggers.Count > MaxWaiting ? Release(time) : null;
    }

    /// <returns>Null until the wheels and the IMU have both reported, if the robot has them.</returns>
    private double? EarliestStart()
    {
        var byWheels = sensors.Wheels ? firstWheels : double.MinValue;
        var byImu = sensors.Imu ? firstSample : double.MinValue;
        return byWheels is null || byImu is null ? null : double.Max(byWheels.Value, byImu.Value);
    }

    private Measurement? NextTrigger() => triggers.TryPeek(out var next, out _) ? next : null;

    /// <summary>A scan needs it up to its last beam.</summary>
    private bool HasOdometryAt(double time)
    {
        var scan = NextTrigger() as ScanReading;
        return !sensors.Wheels || scan?.Wheels is not null || wheels.Newest >= time + (scan?.Duration ?? 0);
    }

    private bool HasImuAt(double time)
    {
        // The first scan has no motion for an IMU to measure.
        var isFirstScan = sensors.Scans && began is null;
        return !sensors.Imu || newestSample >= time || isFirstScan;
    }

    private void Forget()
    {
        var hasBegun = began is not null;
        if (!sensors.Scans && !hasBegun)
            DropBeforeStart();

        var withoutStep = sensors.Scans || !hasBegun ? newest : released;
        var needed = double.Min(newest - disorder, NextTime() ?? withoutStep);
        wheels.ForgetBefore(needed);
        while (!hasBegun && samples.TryPeek(out var oldest) && oldest.Time < needed - ImuInterval.LongestPause)
            samples.Dequeue();
    }

    private void DropBeforeStart()
    {
        var start = EarliestStart() ?? double.NegativeInfinity;
        while (NextTrigger() is { } trigger && (trigger.Time < start || triggers.Count > MaxWaiting))
        {
            triggers.Dequeue();
            TooLate++;
        }
    }

    /// <summary>Wheels can start a path, where an IMU has to wait for a fix or a range.</summary>
    private double? NextTime()
    {
        var triggered = NextTrigger()?.Time;
        if (sensors.Scans)
            return triggered;
        if (began is null)
        {
            var start = EarliestStart();
            return sensors.Wheels || start is null ? start : triggered;
        }

        var known = triggered ?? newest - disorder;
        if (known - released > MaxSilence)
            return known;
        var hasNewMotion = double.Max(wheels.Newest, newestSample) > released;
        return known - released > MaxInterval && hasNewMotion ? released + UsualInterval : triggered;
    }

    private TimedFrame Release(double time)
    {
        var trigger = NextTrigger() is { } first && first.Time <= time ? triggers.Dequeue() : null;
        var scan = trigger as ScanReading;
        if (trigger is not (null or ScanReading))
            attached.Add(trigger);
        while (!sensors.Scans && NextTrigger() is { } next && next.Time < time + MinInterval)
            attached.Add(triggers.Dequeue());

        var stamp = scan?.Stamp ?? time;
        lastTrigger = time;
        // An IMU needs some time between two steps, even where two scans have one stamp.
        if (scan is not null && sensors.Imu)
            time = double.Max(time, released + MinImuInterval);

        var pose = scan?.Wheels ?? wheels.At(time);
        var frame = new Frame
        {
            Scans = scan?.Scans ?? [],
            OdometryPath = scan is null ? [] : wheels.PathFrom(time, scan.Duration),
            Start = began is null ? (Value?)(pose ?? Pose2.Identity) : null,
            Odometry = OdometryTo(pose, time),
        };
        began ??= time;
        released = time;
        lastWheels = pose;
        return new(stamp, Loaded(frame, time), trigger?.Line ?? 0);
    }

    /// <returns>Null unless the wheels have a pose at both steps.</returns>
    private Motion? OdometryTo(Pose2? pose, double time)
    {
        if (lastWheels is not { } from || pose is not { } to)
            return null;
        if (sensors.WheelSigmas is { } sigmas && time > released)
            return WheelNoise.StatedMotion(from.Between(to), time - released, sigmas);
        return WheelNoise.UsualMotion(from.Between(to));
    }

    /// <summary>With its time, and all that was measured up to then.</summary>
    private Frame Loaded(Frame frame, double time)
    {
        List<ImuSample> taken = [];
        // The first sample after the step shows how the readings went on up to it.
        while (samples.Count > 0 && (taken.Count == 0 || taken[^1].Time < time))
            taken.Add(samples.Dequeue());
        TooLate += attached.RemoveAll(reading => reading.Time < began);
        var due = attached.FindAll(reading => reading.Time <= time);
        attached.RemoveAll(reading => reading.Time <= time);
        return frame with
        {
            Time = time,
            Imu = [.. taken],
            Fixes = [.. due.OfType<FixReading>().Select(reading => reading.Fix with { Time = OwnTime(reading) })],
            Sightings =
                [.. due.OfType<RangeReading>().Select(reading => reading.Range with { Time = OwnTime(reading) })],
            Readings = [.. due.OfType<TimedReading>().Select(timed => timed.Reading with { Time = OwnTime(timed) })],
        };

        double? OwnTime(Measurement measurement) => measurement.Time == time ? null : measurement.Time;
    }
}
