using System.Text;

namespace Rub.Perception.Formats.Ros;

/// <param name="Type">A primitive such as float64, or a message such as std_msgs/Header.</param>
/// <param name="Count">Of an array's elements: 1 for no array, and null for a sequence.</param>
internal readonly record struct RosField(string Type, string Name, int? Count)
{
    public bool IsMessage => Type.Contains('/');
}

/// <summary>
/// A standard message type of ROS 2. Its fields give both an MCAP's schema and a DDS topic's descriptor.
/// </summary>
/// <param name="Name">As in sensor_msgs/LaserScan.</param>
/// <param name="Hash">The RIHS01 hash by which ROS 2 knows the type from Iron on.</param>
internal sealed record RosType(string Name, string Hash)
{
    private const string Header = "std_msgs/Header header", Covariance = "float64[36] covariance";

    private static readonly Dictionary<string, string> Definitions = new()
    {
        ["builtin_interfaces/Time"] = "int32 sec, uint32 nanosec",
        ["std_msgs/Header"] = "builtin_interfaces/Time stamp, string frame_id",
        ["std_msgs/Empty"] = "uint8 structure_needs_at_least_one_member",
        ["diagnostic_msgs/KeyValue"] = "string key, string value",
        // Its level is a byte, which is the same on the wire.
        ["diagnostic_msgs/DiagnosticStatus"] =
            "uint8 level, string name, string message, string hardware_id, diagnostic_msgs/KeyValue[] values",
        ["diagnostic_msgs/DiagnosticArray"] = $"{Header}, diagnostic_msgs/DiagnosticStatus[] status",
        ["rosgraph_msgs/Clock"] = "builtin_interfaces/Time clock",
        ["geometry_msgs/Point"] = "float64 x, float64 y, float64 z",
        ["geometry_msgs/Vector3"] = "float64 x, float64 y, float64 z",
        ["geometry_msgs/Quaternion"] = "float64 x, float64 y, float64 z, float64 w",
        ["geometry_msgs/Pose"] = "geometry_msgs/Point position, geometry_msgs/Quaternion orientation",
        ["geometry_msgs/PoseStamped"] = $"{Header}, geometry_msgs/Pose pose",
        ["geometry_msgs/PoseWithCovariance"] = $"geometry_msgs/Pose pose, {Covariance}",
        ["geometry_msgs/PoseWithCovarianceStamped"] = $"{Header}, geometry_msgs/PoseWithCovariance pose",
        ["geometry_msgs/Twist"] = "geometry_msgs/Vector3 linear, geometry_msgs/Vector3 angular",
        ["geometry_msgs/TwistWithCovariance"] = $"geometry_msgs/Twist twist, {Covariance}",
        ["geometry_msgs/Transform"] = "geometry_msgs/Vector3 translation, geometry_msgs/Quaternion rotation",
        ["geometry_msgs/TransformStamped"] = $"{Header}, string child_frame_id, geometry_msgs/Transform transform",
        ["tf2_msgs/TFMessage"] = "geometry_msgs/TransformStamped[] transforms",
        ["nav_msgs/Odometry"] =
            $"{Header}, string child_frame_id, geometry_msgs/PoseWithCovariance pose, "
            + "geometry_msgs/TwistWithCovariance twist",
        ["nav_msgs/Path"] = $"{Header}, geometry_msgs/PoseStamped[] poses",
        ["nav_msgs/MapMetaData"] =
            "builtin_interfaces/Time map_load_time, float32 resolution, uint32 width, uint32 height, "
            + "geometry_msgs/Pose origin",
        ["nav_msgs/OccupancyGrid"] = $"{Header}, nav_msgs/MapMetaData info, int8[] data",
        ["sensor_msgs/LaserScan"] =
            $"{Header}, float32 angle_min, float32 angle_max, float32 angle_increment, float32 time_increment, "
            + "float32 scan_time, float32 range_min, float32 range_max, float32[] ranges, float32[] intensities",
        ["sensor_msgs/Imu"] = $"{Header}, geometry_msgs/Quaternion orientation, float64[9] orientation_covariance, "
            + "geometry_msgs/Vector3 angular_velocity, float64[9] angular_velocity_covariance, "
            + "geometry_msgs/Vector3 linear_acceleration, float64[9] linear_acceleration_covariance",
        ["sensor_msgs/NavSatStatus"] = "int8 status, uint16 service",
        ["sensor_msgs/NavSatFix"] =
            $"{Header}, sensor_msgs/NavSatStatus status, float64 latitude, float64 longitude, float64 altitude, "
            + "float64[9] position_covariance, uint8 position_covariance_type",
    };

    public static RosType Scan { get; } =
        new("sensor_msgs/LaserScan", "64c191398013af96509d518dac71d5164f9382553fce5c1f8cca5be7924bd828");

    public static RosType Imu { get; } =
        new("sensor_msgs/Imu", "7d9a00ff131080897a5ec7e26e315954b8eae3353c3f995c55faf71574000b5b");

    public static RosType Fix { get; } =
        new("sensor_msgs/NavSatFix", "62223ab3fe210a15976021da7afddc9e200dc9ec75231c1b6a557fc598a65404");

    public static RosType Odometry { get; } =
        new("nav_msgs/Odometry", "3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0");

    public static RosType Transforms { get; } =
        new("tf2_msgs/TFMessage", "e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087");

    public static RosType Pose { get; } =
        new("geometry_msgs/PoseStamped", "10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8");

    public static RosType PoseWithCovariance { get; } =
        new(
            "geometry_msgs/PoseWithCovarianceStamped",
            "26432f9803e43727d3c8f668d1fdb3c630f548af631e2f4e31382371bfea3b6e");

    public static RosType Path { get; } =
        new("nav_msgs/Path", "1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b");

    public static RosType Grid { get; } =
        new("nav_msgs/OccupancyGrid", "8d348150c12913a31ee0ec170fbf25089e4745d17035792a1ba94d6f0bc0cfc7");

    public static RosType GridLayout { get; } =
        new("nav_msgs/MapMetaData", "2772d4b2000ef2b35dbaeb80fd3946c1369f817fb4f75677d916d27c17d763c8");

    public static RosType Clock { get; } =
        new("rosgraph_msgs/Clock", "692f7a66e93a3c83e71765d033b60349ba68023a8c689a79e48078bcb5c58564");

    public static RosType Empty { get; } =
        new("std_msgs/Empty", "20b625256f32d5dbc0d04fee44f43c41e51c70d3502f84b4a08e7a9c26a96312");

    public static RosType Diagnostics { get; } =
        new("diagnostic_msgs/DiagnosticArray", "5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e");

    /// <summary>As in sensor_msgs/msg/LaserScan.</summary>
    public string FullName => Name.Replace("/", "/msg/", StringComparison.Ordinal);

    /// <summary>The definition and all that it needs, in the form that MCAP calls ros2msg.</summary>
    public string Schema
    {
        get
        {
            var text = new StringBuilder();
            List<string> types = [Name];
            for (var at = 0; at < types.Count; at++)
            {
                if (at > 0)
                    text.Append('=', 80).Append("\nMSG: ").Append(types[at]).Append('\n');
                text.Append(Definitions[types[at]].Replace(", ", "\n", StringComparison.Ordinal)).Append('\n');
                types.AddRange(
                    [.. FieldsOf(types[at]).Where(one => one.IsMessage).Select(one => one.Type).Except(types)]);
            }
            return text.ToString();
        }
    }

    /// <summary>
    /// The sensor or transform type that a bag's name stands for, in either version of ROS; null for any other.
    /// </summary>
    public static RosType? OfInput(string name)
    {
        name = name.Replace("/msg/", "/", StringComparison.Ordinal);
        return name == "tf/tfMessage"
            ? Transforms
            : Array.Find([Scan, Odometry, Imu, Fix, Transforms], type => type.Name == name);
    }

    public static IEnumerable<RosField> FieldsOf(string type) =>
        from field in Definitions[type].Split(", ")
        let words = field.Split([' ', '[', ']'], StringSplitOptions.RemoveEmptyEntries)
        select new RosField(words[0], words[^1], CountOf(field, words));

    private static int? CountOf(string field, string[] words)
    {
        if (words.Length == 3)
            return int.Parse(words[1], provider: null);
        return field.Contains('[') ? null : 1;
    }
}
