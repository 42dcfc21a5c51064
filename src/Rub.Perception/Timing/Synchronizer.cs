using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser;

namespace Rub.Perception.Timing;

/// <summary>A step that is due.</summary>
/// <param name="Frame">The first has the wheels' pose as its start, so that the map's frame is the odometry's.</param>
/// <param name="Line">Of the measurement that made it due.</param>
internal sealed record TimedFrame(double Time, Frame Frame, int Line);

/// <summary>
/// Turns measurements, as they arrive from any source, into steps in the order of their times. Each scan is a step. It is due once
/// nothing earlier can still come and the odometry has passed it, or will not.
/// </summary>
/// <param name="disorder">In seconds: how much later than a newer one a scan may arrive.</param>
/// <param name="patience">In seconds: how long a scan waits for its odometry.</param>
internal sealed class Synchronizer(double disorder, double patience)
{
    // However the clock stands still, no more than so many scans wait.
    private const int MostWaiting = 1000;

    private readonly PriorityQueue<ScanReading, (double Time, long Number)> waiting = new();
    private readonly WheelTrack wheels = new();
    private double newest = double.NegativeInfinity, released = double.NegativeInfinity;
    private long arrived, steps;
    private Pose2? lastWheels;

    /// <summary>Scans that came after a later one had become a step, and were dropped.</summary>
    public long TooLate { get; private set; }

    /// <summary>The steps of a whole recording, with only those in memory that wait.</summary>
    public IEnumerable<TimedFrame> Play(IEnumerable<Measurement> measurements)
    {
        foreach (var measurement in measurements)
        {
            Add(measurement);
            while (Take() is { } due)
                yield return due;
        }
        while (waiting.Count > 0)
            yield return Release();
    }

    public void Add(Measurement measurement)
    {
        newest = double.Max(newest, measurement.Time);
        if (measurement is WheelReading reading)
            wheels.Add(reading);
        else if (measurement is ScanReading scan && scan.Time >= released)
            waiting.Enqueue(scan, (scan.Time, arrived++));
        else
            TooLate++;
        wheels.ForgetBefore(double.Min(newest - disorder, waiting.TryPeek(out var next, out _) ? next.Time : newest));
    }

    /// <returns>Null while no step is due.</returns>
    public TimedFrame? Take()
    {
        if (!waiting.TryPeek(out var scan, out _))
            return null;
        var age = newest - scan.Time;
        var hasOdometry = scan.Wheels is not null || wheels.Newest >= scan.Time;
        return (age >= disorder && (hasOdometry || age >= patience)) || waiting.Count > MostWaiting ? Release() : null;
    }

    private TimedFrame Release()
    {
        var scan = waiting.Dequeue();
        var pose = scan.Wheels ?? wheels.At(scan.Time);
        var frame = new Frame
        {
            Scan = scan.Scan,
            Start = steps == 0 ? (Value?)(pose ?? Pose2.Identity) : null,
            Odometry = (lastWheels, pose) is ({ } from, { } to) ? Tracking.UsualMotion(from.Between(to)) : null,
        };
        (released, lastWheels, steps) = (scan.Time, pose, steps + 1);
        return new(scan.Stamp ?? scan.Time, frame, scan.Line);
    }
}
