using System.IO.Compression;
using Google.Protobuf;
using Rub.Perception;

namespace Rub.Actors.Storage.Archive;

/// <summary>The file of <c>archive.proto</c>, streamed, so that a fleet's history need not fit in memory.</summary>
internal static class ArchiveFile
{
    private static ReadOnlySpan<byte> Header => "rub-archive 3\n"u8;

    // Only the records differ.
    private static readonly byte[][] OlderHeaders = [[.. "rub-archive 1\n"u8], [.. "rub-archive 2\n"u8]];

    public static void Write(Stream file, IEnumerable<ArchiveEntry> entries)
    {
        using var packed = new BufferedStream(new GZipStream(file, CompressionLevel.Optimal, leaveOpen: true));
        packed.Write(Header);
        foreach (var entry in entries.Append(new ArchiveEntry { End = true }))
            entry.WriteDelimitedTo(packed);
    }

    /// <summary>The entries before the end. The file is known to be whole only once all have been taken.</summary>
    /// <exception cref="InputException">It is no archive, or is damaged.</exception>
    public static IEnumerable<ArchiveEntry> Read(Stream file, string path)
    {
        using var packed = new BufferedStream(new GZipStream(file, CompressionMode.Decompress, leaveOpen: true));
        CheckHeader(packed, path);
        while (Next(packed, path) is { } entry)
            yield return entry;
    }

    /// <summary>Whether it begins as an archive of any version does.</summary>
    public static bool IsArchive(Stream file)
    {
        using var packed = new GZipStream(file, CompressionMode.Decompress, leaveOpen: true);
        return HeaderOf(packed).AsSpan().StartsWith(Header[..^2]);
    }

    private static byte[] HeaderOf(Stream packed)
    {
        var header = new byte[Header.Length];
        try
        {
            packed.ReadExactly(header);
            return header;
        }
        catch (Exception error) when (error is InvalidDataException or EndOfStreamException)
        {
            return [];
        }
    }

    private static void CheckHeader(Stream packed, string path)
    {
        var header = HeaderOf(packed);
        if (!Header.SequenceEqual(header) && !OlderHeaders.Any(older => older.AsSpan().SequenceEqual(header)))
            throw new InputException(header.AsSpan().StartsWith(Header[..^2])
                ? $"{path}: this archive is from a newer version of Rub; upgrade Rub"
                : $"{path}: this is not an archive; give a file as `rub export` wrote it");
    }

    private static ArchiveEntry? Next(Stream packed, string path)
    {
        try
        {
            var entry = ArchiveEntry.Parser.ParseDelimitedFrom(packed);
            if (!entry.End)
                return entry;
            // Reading past the end has gzip compare its checksum.
            if (packed.ReadByte() >= 0)
                throw new InvalidDataException();
            return null;
        }
        catch (Exception error) when (error is InvalidDataException or InvalidProtocolBufferException)
        {
            throw new InputException($"{path}: the archive is damaged or cut off; copy or export it again");
        }
    }
}
