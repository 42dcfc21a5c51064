using System.Buffers.Binary;
using OpenCvSharp;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>
/// Decodes PNG and JPEG images. Their size is read from the header first, so a small file cannot claim all memory.
/// </summary>
internal static class GreyImage
{
    private const int MinSide = 16;
    private const string Corrupt = "is corrupt or cut off; copy it again";

    private static ReadOnlySpan<byte> PngSignature => [0x89, (byte)'P', (byte)'N', (byte)'G', 13, 10, 26, 10];

    /// <param name="name">What errors call it.</param>
    /// <exception cref="InputException">It is not a whole image of a usable size.</exception>
    public static Mat Decode(byte[] bytes, string name)
    {
        if (Fault(bytes) is { } fault)
            throw new InputException($"{name}: {fault}");
        OpenCvLibrary.Require();
        var image = Cv2.ImDecode(bytes, ImreadModes.Grayscale | ImreadModes.IgnoreOrientation);
        if (!image.Empty())
            return image;
        image.Dispose();
        throw new InputException($"{name}: {Corrupt}");
    }

    /// <summary>What can be seen to be wrong without decoding; null if nothing.</summary>
    public static string? Fault(ReadOnlySpan<byte> bytes)
    {
        var isPng = bytes.StartsWith(PngSignature);
        if (!isPng && bytes is not [0xFF, 0xD8, ..])
            return "is not a PNG or JPEG image; replace it";
        if ((isPng ? PngSize(bytes) : JpegSize(bytes)) is not var (width, height))
            return Corrupt;
        return width < MinSide || height < MinSide || width > Limits.ImagePixels / height
            ? $"has {width} by {height} pixels; scale it to at least {MinSide} a side, and at most {Limits.ImagePixels:N0} in all"
            : null;
    }

    /// <returns>Null if the file ends before its last chunk.</returns>
    private static (long, long)? PngSize(ReadOnlySpan<byte> bytes) => bytes.Length > 32 && bytes.LastIndexOf("IEND"u8) > 0
        ? (BinaryPrimitives.ReadUInt32BigEndian(bytes[16..]), BinaryPrimitives.ReadUInt32BigEndian(bytes[20..]))
        : null;

    /// <returns>Null without a frame header and an end marker after it: the decoder would fill what is missing with
    /// grey.</returns>
    private static (long, long)? JpegSize(ReadOnlySpan<byte> bytes)
    {
        for (var rest = bytes[2..]; rest is [0xFF, var marker, _, _, _, _, _, _, _, ..];)
        {
            if (marker is >= 0xC0 and <= 0xCF and not (0xC4 or 0xC8 or 0xCC))
                return rest.LastIndexOf<byte>([0xFF, 0xD9]) > 0
                    ? (BinaryPrimitives.ReadUInt16BigEndian(rest[7..]), BinaryPrimitives.ReadUInt16BigEndian(rest[5..]))
                    : null;
            rest = rest[int.Min(rest.Length, marker == 0xFF ? 1 : 2 + BinaryPrimitives.ReadUInt16BigEndian(rest[2..]))..];
        }
        return null;
    }
}
