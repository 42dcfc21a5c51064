using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds;

/// <summary>
/// What a robot's front ends say of themselves. All that is outside perception reads this, and not them.
/// </summary>
internal sealed record SensorStatus
{
    public static SensorStatus None { get; } = new();

    /// <summary>Null for a robot that has had no scan, and has no saved map.</summary>
    public ScanStatus? Scans { get; init; }

    /// <summary>Null without an IMU.</summary>
    public ImuStatus? Imu { get; init; }

    /// <summary>The sightings that wait in the tracks of images.</summary>
    public int HeldFeatures { get; init; }
}

/// <param name="Ahead">The time that was spent between steps since the robot was loaded.</param>
internal sealed record ScanStatus(ScanMap Map, LaserCounts Counts, (double SearchMs, double PreparedMs) Ahead);

/// <summary>How many scans have come, and what has become of them.</summary>
/// <param name="Unmatched">Scans that fitted nowhere, so that the odometry stood in.</param>
/// <param name="Late">Closures that were found only after one of their poses had left the belief.</param>
internal readonly record struct LaserCounts(long Scans, long Keyframes, long Unmatched, long Closures, long Late);

/// <param name="Gap">In seconds: the longest gap between the newest step's samples, or 0.</param>
internal sealed record ImuStatus(double Gap, long StepsWithGaps);
