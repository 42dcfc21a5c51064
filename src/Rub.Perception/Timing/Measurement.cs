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
}
