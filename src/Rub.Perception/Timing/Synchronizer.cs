using Rub.Math.Geometry;
using Rub.Math.Navigation;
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
internal sealed class Synchronizer(double disorder, double patience, SensorSuite? cadence = null)
{
    // However the clock stands still, no more than so many measurements wait.
    private const int MaxWaiting = 1000;

    // In seconds: without scans, the least time between steps, the usual one, and the longest while any sensor speaks.
    private const double Soonest = 0.05, Usual = 0.5, Latest = 0.75;

    // In seconds: a longer silence is crossed in one step, and no step with an IMU is shorter than the other.
    private const double Silence = 60, Instant = 2e-4;

    // In seconds: how long a recorded step waits for the odometry or the IMU, past a gap.
    private const double RecordedPatience = 5;

    private readonly SensorSuite cadence = cadence ?? new();
    private readonly PriorityQueue<Measurement, (double Time, long Number)> cues = new();
    private readonly List<Measurement> riders = [];
    private readonly Queue<ImuSample> samples = [];
    private readonly WheelPoseBuffer wheels = new();
    private double newest = double.NegativeInfinity,
        released = double.NegativeInfinity,
        newestSample = double.NegativeInfinity;
    private double lastCue = double.NegativeInfinity;
    private double? firstWheels, firstSample, began;
    private long arrived;
    private Pose2? lastWheels;

    /// <summary>
    /// Measurements that were dropped: scans and IMU samples that came after later ones,
    /// and others from before the first step.
    /// </summary>
    public long TooLate { get; private set; }

    /// <summary>For a recording whose measurements are in order.</summary>
    public static Synchronizer ForLog(SensorSuite? cadence = null) => new(disorder: 0, RecordedPatience, cadence);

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
        if (!cadence.Scans && began is not null && (newest - released >= Soonest || riders.Count > 0))
            yield return Release(double.Max(newest, released + Soonest));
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
                firstSample = firstSample ?? sample.Time;
                newestSample = sample.Time;
                break;
            case ScanReading when measurement.Time >= lastCue:
            case FixReading or RangeReading when !cadence.Scans && measurement.Time >= released + Soonest:
                cues.Enqueue(measurement, (measurement.Time, arrived++));
                break;
            case FixReading or RangeReading:
                riders.Add(measurement);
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
        var hasOdometry =
            !cadence.Wheels
            || wheels.Newest >= time
            || (cues.TryPeek(out var cue, out _) && cue is ScanReading { Wheels: not null });
        // The first scan has no motion for an IMU to speak of.
        var isWhole = hasOdometry && (!cadence.Imu || newestSample >= time || (cadence.Scans && began is null));
        // Without scans, several measurements of one time make one step.
        var isQuiet = cadence.Scans ? age >= disorder : age > disorder;
        return (isQuiet && (isWhole || age >= patience)) || cues.Count > MaxWaiting ? Release(time) : null;
    }

    /// <summary>Null until the wheels and the IMU have both spoken, if the robot has them.</summary>
    private double? EarliestStart =>
        (cadence.Wheels ? firstWheels : double.MinValue, cadence.Imu ? firstSample : double.MinValue)
            is ({ } byWheels, { } byImu) ? double.Max(byWheels, byImu) : null;

    private void Forget()
    {
        while (!cadence.Scans && began is null && cues.TryPeek(out var cue, out _)
            && (cue.Time < EarliestStart || cues.Count > MaxWaiting))
        {
            cues.Dequeue();
            TooLate++;
        }
        var needed = double.Min(newest - disorder, NextTime() ?? (cadence.Scans || began is null ? newest : released));
        wheels.ForgetBefore(needed);
        while (began is null && samples.TryPeek(out var oldest) && oldest.Time < needed - ImuInterval.LongestPause)
            samples.Dequeue();
    }

    /// <summary>Wheels can start a path, where an IMU has to wait for a fix or a range.</summary>
    private double? NextTime()
    {
        double? cue = cues.TryPeek(out var next, out _) ? next.Time : null;
        if (cadence.Scans)
            return cue;
        if (began is null)
            return cadence.Wheels || EarliestStart is null ? EarliestStart : cue;
        var known = cue ?? newest - disorder;
        if (known - released > Silence)
            return known;
        return known - released > Latest && double.Max(wheels.Newest, newestSample) > released ? released + Usual : cue;
    }

    private TimedFrame Release(double time)
    {
        var cue = cues.TryPeek(out var next, out _) && next.Time <= time ? cues.Dequeue() : null;
        var scan = cue as ScanReading;
        if (cue is not (null or ScanReading))
            riders.Add(cue);
        while (!cadence.Scans && cues.TryPeek(out next, out _) && next.Time < time + Soonest)
            riders.Add(cues.Dequeue());

        // An IMU needs some time between two steps, even where two scans have one stamp.
        var stamp = scan?.Stamp ?? time;
        lastCue = time;
        time = scan is not null && cadence.Imu ? double.Max(time, released + Instant) : time;
        var pose = scan?.Wheels ?? wheels.At(time);
        var frame = new Frame
        {
            Scan = scan?.Scan,
            Start = began is null ? (Value?)(pose ?? Pose2.Identity) : null,
            Odometry = (lastWheels, pose) is not ({ } from, { } to) ? null
                : cadence.WheelSigmas is { } sigmas
                    && time > released ? WheelNoise.StatedMotion(from.Between(to), time - released, sigmas)
                : WheelNoise.UsualMotion(from.Between(to)),
        };
        began = began ?? time;
        released = time;
        lastWheels = pose;
        return new(stamp, Loaded(frame, time), cue?.Line ?? 0);
    }

    /// <summary>With its time, and all that was measured up to then.</summary>
    private Frame Loaded(Frame frame, double time)
    {
        List<ImuSample> taken = [];
        // The first sample after the step shows how the readings went on up to it.
        while (samples.Count > 0 && (taken.Count == 0 || taken[^1].Time < time))
            taken.Add(samples.Dequeue());
        TooLate += riders.RemoveAll(rider => rider.Time < began);
        var due = riders.FindAll(rider => rider.Time <= time);
        riders.RemoveAll(rider => rider.Time <= time);
        return frame with
        {
            Time = time,
            Imu = [.. taken],
            Fixes = [.. due.OfType<FixReading>().Select(reading => reading.Fix with { Time = OwnTime(reading) })],
            Sightings =
                [.. due.OfType<RangeReading>().Select(reading => reading.Range with { Time = OwnTime(reading) })],
        };

        double? OwnTime(Measurement measurement) => measurement.Time == time ? null : measurement.Time;
    }
}
