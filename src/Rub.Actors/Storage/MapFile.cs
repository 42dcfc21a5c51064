using System.IO.Compression;
using Google.Protobuf;
using Rub.Actors.Storage.Codecs;
using Rub.Perception;
using Rub.Perception.Formats.Text;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.Mapping;

namespace Rub.Actors.Storage;

/// <summary>A saved map as a file. It is a stored format: every later release opens it.</summary>
internal static class MapFile
{
    public const string Name = "map.rub";

    private static ReadOnlySpan<byte> Header => "rub-map 1\n"u8;

    public static void Write(Stream file, IEnumerable<PosedScan> scans)
    {
        using var packed = new GZipStream(file, CompressionLevel.Optimal, leaveOpen: true);
        packed.Write(Header);
        scans.Encode().WriteTo(packed);
    }

    /// <exception cref="InputException">It is missing or damaged, is no map, or is too large.</exception>
    public static SavedMap Read(string path)
    {
        using var file = TextFile.OpenFile(path);
        return Read(file, path);
    }

    /// <inheritdoc cref="Read(string)"/>
    public static SavedMap Read(Stream file, string path)
    {
        using var bytes = new InputStream(file, path, Limits.MapBytes);
        if (bytes.Head is not [0x1F, 0x8B, ..])
            throw NoMap(path);
        using var unpacked = new InputStream(new GZipStream(bytes, CompressionMode.Decompress), path, Limits.MapBytes);
        var header = new byte[Header.Length];
        var length = unpacked.ReadAtLeast(header, header.Length, throwOnEndOfStream: false);
        if (length < header.Length || !Header.SequenceEqual(header))
            throw header.AsSpan().StartsWith(Header[..^2])
                ? new($"{path}: this map is from a newer version of Rub; upgrade Rub")
                : NoMap(path);
        try
        {
            var map = StoredMap.Parser.ParseFrom(unpacked).Decode();
            return map.Extent <= SavedMap.MaxExtent
                ? map
                : throw new InputException(
                    $"{path}: the map is {map.Extent:N0} m across, and the limit is {SavedMap.MaxExtent:N0} m");
        }
        catch (Exception error) when (error is InvalidDataException or InvalidProtocolBufferException)
        {
            throw new InputException(
                $"{path}: the map cannot be used, as {error.Message.TrimEnd('.')}; copy or make it again");
        }
    }

    private static InputException NoMap(string path) =>
        new($"{path}: this is not a saved map; give the {Name} that --out writes");
}
