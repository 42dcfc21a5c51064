using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.Formats.Ros;

/// <summary>A time of ROS, in nanoseconds.</summary>
internal readonly record struct Stamp(long Nanoseconds)
{
    public const long InSecond = 1_000_000_000;

    public double Seconds => Nanoseconds / InSecond + Nanoseconds % InSecond / (double)InSecond;

    /// <summary>To the microsecond, which is about all that a double holds of today's date.</summary>
    public static Stamp Of(double seconds) => new(1000 * (long)double.Round(seconds * 1e6));
}

/// <summary>What Rub takes from a message.</summary>
/// <param name="Frame">Without a leading slash.</param>
internal abstract record RosMessage(Stamp Stamp, string Frame)
{
    public double Time => Stamp.Seconds;

    /// <summary>Its place in a bag, from 1.</summary>
    public int Number { get; init; }
}

/// <param name="Scan">In the laser's own frame.</param>
internal sealed record ScanMessage(Stamp Stamp, string Frame, LaserScan Scan) : RosMessage(Stamp, Frame);

/// <summary>A transform, or odometry: the pose of one frame in another.</summary>
internal sealed record TransformMessage(Stamp Stamp, string Frame, string Child, Pose3 Pose) : RosMessage(Stamp, Frame)
{
    /// <summary>Only odometry has one.</summary>
    public Twist Twist { get; init; }
}

/// <summary>In the moving frame's own axes, in m/s and rad/s.</summary>
internal readonly record struct Twist(Point3 Linear, Point3 Angular);

/// <summary>A part is null if the IMU does not measure it.</summary>
internal sealed record ImuMessage(Stamp Stamp, string Frame, Point3? Rate, Point3? Force) : RosMessage(Stamp, Frame);

/// <param name="Status">Below zero, the receiver has no fix.</param>
/// <param name="Place">Its height is NaN if the receiver has none.</param>
/// <param name="Variances">East, north and up; zero where they are not known.</param>
internal sealed record FixMessage(Stamp Stamp, string Frame, int Status, Geodetic Place, Point3 Variances)
    : RosMessage(Stamp, Frame);

internal sealed record PoseMessage(Stamp Stamp, string Frame, Pose3 Pose) : RosMessage(Stamp, Frame);

internal sealed record ClockMessage(Stamp Stamp) : RosMessage(Stamp, "");
