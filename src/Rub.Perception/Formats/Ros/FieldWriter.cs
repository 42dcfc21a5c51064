using System.Buffers;
using System.Buffers.Binary;
using System.Text;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Ros;

/// <summary>Writes a message's fields in turn, in little-endian CDR.</summary>
internal sealed class FieldWriter
{
    private readonly ArrayBufferWriter<byte> bytes = new();

    public FieldWriter() => bytes.Write(CdrHeader);

    private static ReadOnlySpan<byte> CdrHeader => [0, 1, 0, 0];

    public byte[] ToArray() => bytes.WrittenSpan.ToArray();

    public FieldWriter Int32(int number)
    {
        BinaryPrimitives.WriteInt32LittleEndian(Room(4), number);
        return this;
    }

    public FieldWriter Float32(float number) => Int32(BitConverter.SingleToInt32Bits(number));

    public FieldWriter Float64(params ReadOnlySpan<double> numbers)
    {
        foreach (var number in numbers)
            BinaryPrimitives.WriteDoubleLittleEndian(Room(8), number);
        return this;
    }

    public FieldWriter Bytes(ReadOnlySpan<byte> content)
    {
        bytes.Write(content);
        return this;
    }

    public FieldWriter Text(string text) =>
        Int32(Encoding.UTF8.GetByteCount(text) + 1).Bytes(Encoding.UTF8.GetBytes(text + "\0"));

    public FieldWriter Stamp(Stamp stamp)
    {
        var (seconds, rest) = long.DivRem(stamp.Nanoseconds, Ros.Stamp.InSecond);
        return rest < 0
            ? Int32((int)seconds - 1).Int32((int)(rest + Ros.Stamp.InSecond))
            : Int32((int)seconds).Int32((int)rest);
    }

    public FieldWriter Header(Stamp stamp, string frame) => Stamp(stamp).Text(frame);

    public FieldWriter Pose(Value pose) => Float64(((Value)pose.ToPose3()).ToArray());

    private Span<byte> Room(int size)
    {
        var padding = (size - (bytes.WrittenCount - CdrHeader.Length) % size) % size;
        var room = bytes.GetSpan(padding + size)[..(padding + size)];
        bytes.Advance(room.Length);
        return room[padding..];
    }
}
