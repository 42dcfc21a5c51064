namespace Rub.Perception.Formats.Ros;

/// <summary>A kind of sensor that a topic may carry.</summary>
/// <param name="Name">As in <c>--topic</c>.</param>
/// <param name="UsualTopics">Among several topics, the first of these is the robot's main one.</param>
internal sealed record SensorKind(string Name, RosType Type, ImmutableArray<string> UsualTopics)
{
    /// <summary>In place of a topic: the kind is left out.</summary>
    public const string None = "none";

    public static SensorKind Scan { get; } = new("scan", RosType.Scan, ["/scan"]);

    public static SensorKind Odometry { get; } = new("odometry", RosType.Odometry, ["/odom"]);

    public static SensorKind Imu { get; } = new("imu", RosType.Imu, ["/imu", "/imu/data", "/imu/data_raw"]);

    public static SensorKind Gnss { get; } = new("gnss", RosType.Fix, ["/fix", "/gps/fix"]);

    public static ImmutableArray<SensorKind> All { get; } = [Scan, Odometry, Imu, Gnss];
}
