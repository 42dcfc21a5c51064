using System.Buffers.Binary;
using OpenCvSharp;
using SkiaSharp;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>
/// Decodes PNG and JPEG images. Their size is read from the header first, so a small file cannot claim all memory.
/// </summary>
internal static class CameraImage
{
    private const int MinSide = 16, MinFrameHeaderBytes = 9;
    private const byte LastHuffmanFrame = 0xC7;
    private const string Corrupt = "is corrupt or cut off; copy it again";

    private static ReadOnlySpan<byte> PngSignature => [0x89, (byte)'P', (byte)'N', (byte)'G', 13, 10, 26, 10];

    /// <param name="name">What errors call it.</param>
    /// <exception cref="InputException">It is not a whole image of a usable size.</exception>
    public static Mat Decode(byte[] bytes, string name)
    {
        if (Fault(bytes) is { } fault)
            throw new InputException($"{name}: {fault}");
        OpenCvLibrary.Require();
        using var pixels = PixelsOf(bytes) ?? throw new InputException($"{name}: {Corrupt}");
        using var colour = Mat.FromPixelData(
            pixels.Height, pixels.Width, MatType.CV_8UC4, pixels.GetPixels(), pixels.RowBytes);
        return colour.CvtColor(ColorConversionCodes.BGRA2GRAY);
    }

    /// <summary>What <see cref="Decode"/> would refuse it for; null if nothing. This does not need OpenCV.</summary>
    public static string? DecodingFault(byte[] bytes)
    {
        if (Fault(bytes) is { } fault)
            return fault;
        using var pixels = PixelsOf(bytes);
        return pixels is null ? Corrupt : null;
    }

    /// <summary>What can be seen to be wrong without decoding; null if nothing.</summary>
    public static string? Fault(ReadOnlySpan<byte> bytes)
    {
        var isPng = bytes.StartsWith(PngSignature);
        if (!isPng && bytes is not [0xFF, 0xD8, ..])
            return "is not a PNG or JPEG image; replace it";
        var size = isPng ? PngSize(bytes) : JpegSize(JpegFrame(bytes));
        if (size is null)
            return Corrupt;
        var (width, height) = size.Value;
        if (width >= MinSide && height >= MinSide && width <= Limits.ImagePixels / height)
            return null;
        return $"has {width} by {height} pixels; "
            + $"scale it to at least {MinSide} a side, and at most {Limits.ImagePixels:N0} in all";
    }

    /// <summary>Skia decodes, because OpenCV lets libpng and libjpeg print to the process's standard error.</summary>
    /// <returns>Null if the image is damaged.</returns>
    private static SKBitmap? PixelsOf(byte[] bytes)
    {
        // In arithmetic coding, data that stops early cannot be told from data that is whole.
        var canBeChecked = !bytes.AsSpan().StartsWith(PngSignature) && JpegFrame(bytes) is [_, <= LastHuffmanFrame, ..];
        if (canBeChecked && !JpegScans.AreWhole(bytes))
            return null;
        using var data = SKData.CreateCopy(bytes);
        using var codec = SKCodec.Create(data);
        if (codec is null || (long)codec.Info.Width * codec.Info.Height > Limits.ImagePixels)
            return null;
        // With no colour space the shades stay as they were stored.
        var pixels = new SKBitmap(
            new SKImageInfo(codec.Info.Width, codec.Info.Height, SKColorType.Bgra8888, SKAlphaType.Unpremul));
        if (codec.GetPixels(pixels.Info, pixels.GetPixels()) == SKCodecResult.Success)
            return pixels;
        pixels.Dispose();
        return null;
    }

    /// <returns>Null if the file ends before its last chunk.</returns>
    private static (long, long)? PngSize(ReadOnlySpan<byte> bytes) =>
        bytes.Length > 32 && bytes.LastIndexOf("IEND"u8) > 0
            ? (BinaryPrimitives.ReadUInt32BigEndian(bytes[16..]), BinaryPrimitives.ReadUInt32BigEndian(bytes[20..]))
            : null;

    /// <returns>Null without a frame header and an end marker after it.</returns>
    private static (long, long)? JpegSize(ReadOnlySpan<byte> frame) => frame.LastIndexOf<byte>([0xFF, 0xD9]) > 0
        ? (BinaryPrimitives.ReadUInt16BigEndian(frame[7..]), BinaryPrimitives.ReadUInt16BigEndian(frame[5..]))
        : null;

    /// <returns>The file from its frame header on; empty if it has none.</returns>
    private static ReadOnlySpan<byte> JpegFrame(ReadOnlySpan<byte> bytes)
    {
        var rest = bytes[2..];
        while (rest.Length >= MinFrameHeaderBytes && rest[0] == 0xFF)
        {
            var marker = rest[1];
            var isStartOfFrame = marker is >= 0xC0 and <= 0xCF and not (0xC4 or 0xC8 or 0xCC);
            if (isStartOfFrame)
                return rest;
            // A marker may be padded with 0xFF. Every other segment states its length.
            var length = marker == 0xFF ? 1 : 2 + BinaryPrimitives.ReadUInt16BigEndian(rest[2..]);
            rest = rest[int.Min(rest.Length, length)..];
        }
        return [];
    }
}
