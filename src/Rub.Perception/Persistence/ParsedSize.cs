using Google.Protobuf;
using Google.Protobuf.Reflection;

namespace Rub.Perception.Persistence;

/// <summary>
/// Estimates the memory that a message will take, from its wire format and without building it. Its length does not
/// tell: an empty message is two bytes, and hundreds once it has been parsed and decoded.
/// </summary>
internal sealed class ParsedSize
{
    // In bytes of memory, with all that is made of them: for a message, and for each byte of numbers or text.
    private const int PerMessage = 512, PerVarintByte = 12, PerOtherByte = 4;

    // The parser's own limit.
    private const int MaxDepth = 100;

    private readonly Stream content;
    private readonly long limit;
    private readonly byte[] skipped = new byte[4096];
    private long position, estimate;

    private ParsedSize(Stream content, long limit)
    {
        this.content = content;
        this.limit = limit;
    }

    /// <summary>It reads no further than it takes to tell.</summary>
    /// <exception cref="InvalidDataException">It is no message.</exception>
    public static bool Exceeds(Stream content, MessageDescriptor type, long limit)
    {
        var size = new ParsedSize(new BufferedStream(content), limit);
        while (size.estimate <= limit && size.TryReadVarint(out var tag))
            size.AddField(type, tag, depth: 0);
        return size.estimate > limit;
    }

    private static InvalidDataException Damaged() => new("it is damaged or cut off");

    private static int CostOfByte(FieldDescriptor? field) =>
        field?.FieldType is FieldType.Double or FieldType.String or FieldType.Bytes ? PerOtherByte : PerVarintByte;

    private void AddField(MessageDescriptor parent, uint tag, int depth)
    {
        var field = parent.FindFieldByNumber(WireFormat.GetTagFieldNumber(tag));
        var wireType = WireFormat.GetTagWireType(tag);
        var start = position;
        // The parser keeps a field that it does not know in an object of its own.
        if (field is null || field.FieldType == FieldType.Message)
            estimate += PerMessage;
        if (field?.FieldType == FieldType.Message && wireType == WireFormat.WireType.LengthDelimited)
        {
            AddMessage(field.MessageType, length: ReadVarint(), depth + 1);
            return;
        }
        var length = LengthOfValue(wireType);
        estimate += (position - start + length) * CostOfByte(field);
        if (estimate <= limit)
            Skip(length);
    }

    private void AddMessage(MessageDescriptor type, uint length, int depth)
    {
        if (depth > MaxDepth)
            throw Damaged();
        var end = position + length;
        while (position < end && estimate <= limit)
            AddField(type, ReadVarint(), depth);
    }

    /// <summary>Reads a varint, or the length before a value.</summary>
    /// <returns>How many bytes of the value are left.</returns>
    private long LengthOfValue(WireFormat.WireType wireType)
    {
        switch (wireType)
        {
            case WireFormat.WireType.Varint:
                ReadVarint();
                return 0;
            case WireFormat.WireType.Fixed32:
                return sizeof(float);
            case WireFormat.WireType.Fixed64:
                return sizeof(double);
            case WireFormat.WireType.LengthDelimited:
                return ReadVarint();
            default:
                throw Damaged();
        }
    }

    private void Skip(long length)
    {
        position += length;
        while (length > 0)
        {
            var count = content.Read(skipped, 0, (int)long.Min(length, skipped.Length));
            if (count == 0)
                throw Damaged();
            length -= count;
        }
    }

    private uint ReadVarint() => TryReadVarint(out var value) ? value : throw Damaged();

    /// <summary>Keeps the low 32 bits, as the parser does of tags and lengths.</summary>
    /// <returns>False at the end of the content.</returns>
    private bool TryReadVarint(out uint value)
    {
        const int MoreFollow = 0x80;
        value = 0;
        for (var shift = 0; shift < 64; shift += 7)
        {
            var next = content.ReadByte();
            if (next < 0)
                return false;
            position++;
            value |= (uint)((ulong)(next & ~MoreFollow) << shift);
            if (next < MoreFollow)
                return true;
        }
        throw Damaged();
    }
}
