using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.Timing;

/// <summary>What one sensor said at one time, in seconds on the robot's clock.</summary>
internal abstract record Measurement(double Time)
{
    /// <summary>Where it stands in a log, for messages.</summary>
    public int Line { get; init; }
}

internal sealed record ImuReading(ImuSample Sample) : Measurement(Sample.Time);

internal sealed record FixReading(double Time, Fix Fix) : Measurement(Time);

internal sealed record RangeReading(double Time, Sighting Range) : Measurement(Time);

/// <summary>Of any sensor whose readings are a <see cref="SensorReading"/>.</summary>
internal sealed record TimedReading(double Time, SensorReading Reading) : Measurement(Time);

/// <param name="Pose">The wheels' own running pose.</param>
internal sealed record WheelReading(double Time, Pose2 Pose) : Measurement(Time);

internal sealed record ScanReading(double Time, LaserScan Scan) : Measurement(Time)
{
    /// <summary>The time that its step is known by, if that is not where it stands in the order.</summary>
    public double? Stamp { get; init; }

    /// <summary>The wheels' pose as the scan was taken, if the source knows it.</summary>
    public Pose2? Wheels { get; init; }

    /// <summary>Those of other lasers that belong to the same step.</summary>
    public ImmutableArray<LaserScan> Others { get; init; } = [];

    public ImmutableArray<LaserScan> Scans => [Scan, .. Others];

    /// <summary>In seconds, from its time to its last beam's.</summary>
    public double Duration =>
        double.Clamp(Scans.Max(scan => scan.TimeOf(scan.Ranges.Length)), 0, LaserScan.MaxSeconds);

    /// <summary>Several lasers' readings as one, in the order of the lasers.</summary>
    /// <param name="time">The step's.</param>
    public static ScanReading Joined(IReadOnlyList<ScanReading> readings, double time)
    {
        var scans = readings.Select(one => one.Scan with { TimeOffset = one.Time - time })
            .OrderBy(scan => scan.Laser)
            .ToImmutableArray();
        return readings[0] with { Time = time, Scan = scans[0], Others = scans[1..] };
    }
}
