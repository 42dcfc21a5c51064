using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros.Dds;

/// <summary>The message that tells a costmap filter of Nav2 where its mask is. No bag has it.</summary>
internal static class CostmapFilterInfo
{
    private const byte KeepOut = 0;

    public static RosType Type { get; } =
        new("nav2_msgs/CostmapFilterInfo", "61ce391bf7690f76a331c01c9d5ce8ca71e6c99273b9fb75e48380f05c6dfdc8");

    public static ImmutableArray<RosField> Fields { get; } =
    [
        new("std_msgs/Header", "header", 1),
        new("uint8", "type", 1),
        new("string", "filter_mask_topic", 1),
        new("float32", "base", 1),
        new("float32", "multiplier", 1),
    ];

    /// <summary>The keep-out filter wants a base of 0 and a multiplier of 1.</summary>
    public static byte[] ForKeepOut(Stamp stamp, string frame, string maskTopic) =>
        new FieldWriter().Header(stamp, frame).Bytes([KeepOut]).Text(maskTopic).Float32(0).Float32(1).ToArray();
}
