using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros.Dds;

/// <summary>The message that switches something on or off. Rub reads it from no bag.</summary>
internal static class BoolMessage
{
    public static RosType Type { get; } =
        new("std_msgs/Bool", "feb91e995ff9ebd09c0cb3d2aed18b11077585839fb5db80193b62d74528f6c9");

    /// <summary>A bool is a byte on the wire.</summary>
    public static ImmutableArray<RosField> Fields { get; } = [new("uint8", "data", 1)];

    /// <exception cref="InvalidDataException">The bytes are no such message.</exception>
    public static bool Decode(byte[] bytes) => new FieldReader(bytes, RosSerialization.Cdr).Int8() != 0;
}
