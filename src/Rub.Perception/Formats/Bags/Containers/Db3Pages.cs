using System.Buffers.Binary;
using Microsoft.Win32.SafeHandles;

namespace Rub.Perception.Formats.Bags.Containers;

/// <param name="Recorded">In nanoseconds.</param>
/// <param name="Bytes">Null if it was not wanted, or is too large.</param>
internal readonly record struct Db3Row(long Row, long Topic, long Recorded, byte[]? Bytes);

/// <summary>
/// Finds the messages of a damaged database by looking at each of its pages. SQLite goes by the pages that point to
/// them, which are written later: with those cut off, it may find none at all.
/// </summary>
internal sealed class Db3Pages : IDisposable
{
    private const int TableLeaf = 0x0D, LeafHeaderBytes = 8, SmallestPage = 512;

    // How a row says what its columns are: a number up to the first, and bytes if it is even and from the other up.
    private const int LastInteger = 9, FirstBlob = 12;

    private readonly SafeFileHandle file;
    private readonly int pageSize, usable;

    public Db3Pages(string path)
    {
        file = File.OpenHandle(path, share: FileShare.ReadWrite);
        Span<byte> header = stackalloc byte[24];
        RandomAccess.Read(file, header, 0);
        // A size of 65,536 does not fit its two bytes, and is written as 1.
        var size = BinaryPrimitives.ReadUInt16BigEndian(header[16..]);
        pageSize = size == 1 ? 1 << 16 : int.Max(size, SmallestPage);
        usable = pageSize - header[20];
    }

    public bool EndsWithinPage => RandomAccess.GetLength(file) % pageSize != 0;

    /// <param name="wanted">Whether a topic's bytes are.</param>
    public IEnumerable<Db3Row> Messages(Predicate<long> wanted)
    {
        // The first page holds the schema.
        for (uint number = 2; Page(number) is { } page; number++)
        {
            var cells = page[0] == TableLeaf ? BinaryPrimitives.ReadUInt16BigEndian(page.AsSpan(3)) : 0;
            for (var at = LeafHeaderBytes; at < int.Min(LeafHeaderBytes + 2 * cells, usable - 1); at += 2)
                if (TryRow(page, BinaryPrimitives.ReadUInt16BigEndian(page.AsSpan(at)), wanted) is { } row)
                    yield return row;
        }
    }

    public void Dispose() => file.Dispose();

    private static ReadOnlySpan<byte> Take(ref ReadOnlySpan<byte> bytes, long count)
    {
        if (count < 0 || count > bytes.Length)
            throw new InvalidDataException();
        var taken = bytes[..(int)count];
        bytes = bytes[taken.Length..];
        return taken;
    }

    /// <summary>Seven bits a byte, the highest first, and all eight of a ninth.</summary>
    private static long Varint(ref ReadOnlySpan<byte> bytes)
    {
        var number = 0L;
        for (var count = 0; count < 8; count++)
        {
            var next = Take(ref bytes, 1)[0];
            number = number << 7 | (next & 0x7FL);
            if (next < 0x80)
                return number;
        }
        return number << 8 | Take(ref bytes, 1)[0];
    }

    private static long Integer(ref ReadOnlySpan<byte> bytes, long kind)
    {
        // Zero and one take no bytes.
        var number = kind == 9 ? 1L : 0;
        foreach (var digit in Take(ref bytes, kind switch { <= 4 => kind, 5 => 6, 6 => 8, _ => 0 }))
            number = number << 8 | digit;
        return number;
    }

    private byte[]? Page(uint number)
    {
        var page = new byte[pageSize];
        return number > 0 && RandomAccess.Read(file, page, (number - 1L) * pageSize) == pageSize ? page : null;
    }

    /// <returns>Null if the cell is of another table, or is not whole.</returns>
    private Db3Row? TryRow(byte[] page, int cell, Predicate<long> wanted)
    {
        try
        {
            ReadOnlySpan<byte> rest = page.AsSpan(int.Min(cell, usable)..usable);
            var size = Varint(ref rest);
            var row = Varint(ref rest);
            var own = Take(ref rest, BytesInPage(size));
            var kinds = Take(ref own, Varint(ref own) - 1);
            var id = Varint(ref kinds);
            var topicKind = Varint(ref kinds);
            var timeKind = Varint(ref kinds);
            var dataKind = Varint(ref kinds);
            var hasIntegers = topicKind is >= 1 and <= LastInteger && timeKind is >= 1 and <= LastInteger;
            if (id != 0 || !hasIntegers || dataKind < FirstBlob)
                return null;
            var topic = Integer(ref own, topicKind);
            var recorded = Integer(ref own, timeKind);
            var length = (dataKind - FirstBlob) / 2;
            var isWanted = wanted(topic) && length <= Limits.MessageBytes;
            return new(row, topic, recorded, isWanted ? Whole(own, rest, (int)length) : null);
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    /// <summary>How much of a row is in its own page, by SQLite's rule.</summary>
    private long BytesInPage(long size)
    {
        var maxLocal = usable - 35;
        var minLocal = (usable - 12) * 32 / 255 - 23;
        if (size <= maxLocal)
            return size;
        var part = minLocal + (size - minLocal) % (usable - 4);
        return part <= maxLocal ? part : minLocal;
    }

    /// <param name="link">Begins with the number of the page on which the bytes go on, as each such page does.</param>
    private byte[] Whole(ReadOnlySpan<byte> part, ReadOnlySpan<byte> link, int length)
    {
        var bytes = new byte[length];
        var filled = 0;
        while (true)
        {
            part[..int.Min(part.Length, length - filled)].CopyTo(bytes.AsSpan(filled));
            filled += part.Length;
            if (filled >= length)
                return bytes;
            link = Page(BinaryPrimitives.ReadUInt32BigEndian(Take(ref link, 4))) ?? throw new InvalidDataException();
            part = link[4..usable];
        }
    }
}
