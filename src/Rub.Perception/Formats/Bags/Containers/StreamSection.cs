using System.Buffers;
using System.Buffers.Binary;
using System.IO.Hashing;
using System.Text;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats.Bags.Containers;

/// <summary>
/// So many bytes of a stream, read in turn. No size that a file claims is allocated unless it is small, and fits in
/// what holds it. It throws EndOfStreamException if the stream ends first, and InvalidDataException for a size that
/// cannot be right.
/// </summary>
internal sealed class StreamSection(Stream source, long length = StreamSection.ToTheEnd) : ForwardStream
{
    public const long ToTheEnd = long.MaxValue;

    private const int LongestText = 1 << 16;

    public long Consumed { get; private set; }

    public long Remaining => length - Consumed;

    /// <summary>Is given all that is read.</summary>
    public Crc32? Checksum { get; init; }

    public override int Read(Span<byte> buffer)
    {
        if (Remaining == 0 || buffer.IsEmpty)
            return 0;
        var count = source.Read(buffer[..(int)long.Min(buffer.Length, Remaining)]);
        if (count == 0 && length != ToTheEnd)
            throw new EndOfStreamException();
        Checksum?.Append(buffer[..count]);
        Consumed += count;
        return count;
    }

    public override int ReadByte()
    {
        Span<byte> one = stackalloc byte[1];
        return Read(one) == 0 ? -1 : one[0];
    }

    /// <summary>The next so many bytes, which must be read or skipped before any other.</summary>
    public StreamSection Part(ulong size) => new(this, Fitting(size));

    /// <summary>A whole number of so many bytes, little-endian.</summary>
    public ulong Number(int size)
    {
        Span<byte> digits = stackalloc byte[8];
        digits.Clear();
        ReadExactly(digits[..(int)Fitting((ulong)size)]);
        return BinaryPrimitives.ReadUInt64LittleEndian(digits);
    }

    /// <summary>After its length in four bytes.</summary>
    public string Text() =>
        Encoding.UTF8.GetString(
            Part(Number(4)).Rest(LongestText) ?? throw new InvalidDataException("a name is too long"));

    /// <returns>Null if there are more than so many bytes, which are then skipped.</returns>
    public byte[]? Rest(int maxBytes)
    {
        if (Remaining > maxBytes)
        {
            Skip();
            return null;
        }
        var bytes = new byte[Remaining];
        ReadExactly(bytes);
        return bytes;
    }

    public void Skip()
    {
        var buffer = ArrayPool<byte>.Shared.Rent(1 << 16);
        while (Read(buffer) > 0)
            continue;
        ArrayPool<byte>.Shared.Return(buffer);
    }

    private long Fitting(ulong size) => size < ToTheEnd && size <= (ulong)Remaining
        ? (long)size
        : throw new InvalidDataException($"a record claims {size:N0} bytes, which is more than holds it");
}
