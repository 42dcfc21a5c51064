using System.Buffers.Binary;
using System.Text;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Ros;

/// <summary>How a message's fields are laid out.</summary>
internal enum RosSerialization
{
    /// <summary>One after another, little-endian.</summary>
    Ros1,

    /// <summary>After four bytes that give the byte order, each at a multiple of its size.</summary>
    Cdr,
}

/// <summary>
/// Reads a serialised message's fields in turn. Whatever the bytes are, it throws only InvalidDataException.
/// </summary>
internal ref struct FieldReader
{
    private const int CdrHeaderBytes = 4;

    private readonly ReadOnlySpan<byte> bytes;
    private readonly bool isCdr, isBigEndian;
    private int position;

    public FieldReader(ReadOnlySpan<byte> message, RosSerialization serialization)
    {
        isCdr = serialization == RosSerialization.Cdr;
        if (isCdr && message is not [0, 0 or 1, _, _, ..])
            throw new InvalidDataException("it is not in plain CDR");
        isBigEndian = isCdr && message[1] == 0;
        bytes = isCdr ? message[CdrHeaderBytes..] : message;
    }

    public sbyte Int8() => (sbyte)Take(1, 1)[0];

    public uint UInt32() =>
        isBigEndian
            ? BinaryPrimitives.ReadUInt32BigEndian(Take(4, 1))
            : BinaryPrimitives.ReadUInt32LittleEndian(Take(4, 1));

    public float Float32() => BitConverter.UInt32BitsToSingle(UInt32());

    public double Float64() =>
        isBigEndian
            ? BinaryPrimitives.ReadDoubleBigEndian(Take(8, 1))
            : BinaryPrimitives.ReadDoubleLittleEndian(Take(8, 1));

    public Point3 Vector() => new(Float64(), Float64(), Float64());

    /// <summary>The length of a sequence, whose elements have at least so many bytes each.</summary>
    public int Count(int minSize)
    {
        var count = UInt32();
        if (count > (bytes.Length - position) / minSize)
            throw new InvalidDataException($"it claims {count:N0} elements, which it has no room for");
        return (int)count;
    }

    /// <summary>The bytes of so many numbers of one size.</summary>
    public ReadOnlySpan<byte> Take(int size, int count)
    {
        var start = isCdr && count > 0 ? (position + size - 1) / size * size : position;
        if ((long)size * count > bytes.Length - start)
            throw new InvalidDataException("it ends too soon");
        position = start + size * count;
        return bytes[start..position];
    }

    public string Frame() => RosNames.Clean(Encoding.UTF8.GetString(Take(1, Count(1)).TrimEnd((byte)0))).TrimStart('/');

    public Stamp Stamp()
    {
        var seconds = isCdr ? (int)UInt32() : (long)UInt32();
        return new(seconds * Ros.Stamp.InSecond + UInt32());
    }

    public (Stamp Stamp, string Frame) Header()
    {
        // ROS 1 numbers its messages.
        Take(4, isCdr ? 0 : 1);
        return (Stamp(), Frame());
    }

    /// <summary>A quaternion of zeros is one that its sender never set.</summary>
    public Pose3 Pose()
    {
        var position = Vector();
        var vector = Vector();
        var w = Float64();
        var length = double.Sqrt(vector.Dot(vector) + w * w);
        // Both are false for NaN.
        var isNear = position.Length <= Limits.Metres;
        var isRotation = length is 0 or (> 0.5 and < 2);
        if (!isNear || !isRotation)
            throw new InvalidDataException("its pose is not finite, is too far off, or has no unit quaternion");
        return new(
            position, length == 0 ? Rotation3.Identity : Rotation3.FromQuaternion(vector.X, vector.Y, vector.Z, w));
    }
}
