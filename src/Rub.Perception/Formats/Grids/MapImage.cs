using SkiaSharp;

namespace Rub.Perception.Formats.Grids;

/// <summary>A map's picture: a PGM, or what Skia decodes, such as a PNG.</summary>
/// <param name="Shades">By rows, the top one first. 0 is black.</param>
internal sealed record MapImage(int Width, byte[] Shades)
{
    /// <summary>
    /// What map savers write for an unknown cell, though it would read as free by the threshold of 0.25 that many write
    /// too. A transparent pixel gets it.
    /// </summary>
    public const byte Unknown = 205;

    /// <exception cref="InputException">It is no image, is cut off, or is too large.</exception>
    public static MapImage Read(string name, Stream stream)
    {
        if (!stream.CanSeek || stream.Length > Limits.FloorPlanBytes)
            throw TooLarge(name);
        var bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);
        return Read(name, bytes);
    }

    /// <inheritdoc cref="Read(string, Stream)"/>
    public static MapImage Read(string name, byte[] bytes) => bytes switch
    {
        { Length: > Limits.FloorPlanBytes } => throw TooLarge(name),
        [(byte)'P', (byte)'2' or (byte)'5', ..] => new Pgm(name, bytes).Read(),
        _ => Decode(name, bytes),
    };

    private static InputException TooLarge(string name) =>
        new($"{name}: this must be a file of up to {Limits.FloorPlanBytes >> 20} MB");

    private static MapImage Decode(string name, byte[] bytes)
    {
        using var data = SKData.CreateCopy(bytes);
        using var codec = SKCodec.Create(data)
            ?? throw new InputException($"{name}: this is not an image; use a PGM or a PNG");
        var shades = Allocate(name, codec.Info.Width, codec.Info.Height);
        var info = new SKImageInfo(codec.Info.Width, codec.Info.Height, SKColorType.Rgba8888, SKAlphaType.Unpremul);
        if (codec.GetPixels(info, out var pixels) != SKCodecResult.Success)
            throw new InputException($"{name}: the image is damaged or cut off");
        for (var at = 0; at < shades.Length; at++)
        {
            var rgba = pixels.AsSpan(4 * at, 4);
            shades[at] = rgba[3] == byte.MaxValue ? (byte)((rgba[0] + rgba[1] + rgba[2]) / 3) : Unknown;
        }
        return new(info.Width, shades);
    }

    private static byte[] Allocate(string name, int width, int height)
    {
        if ((long)width * height is <= 0 or > Limits.FloorPlanCells)
            throw new InputException(
                $"{name}: the image is {width} by {height} pixels; it must have from 1 to {Limits.FloorPlanCells:N0}");
        return new byte[width * height];
    }

    private sealed class Pgm(string name, byte[] bytes)
    {
        private int offset = 2;

        public MapImage Read()
        {
            var width = Number();
            var height = Number();
            var white = Number();
            if (white is < 1 or > ushort.MaxValue)
                throw Damaged();
            var isText = bytes[1] == '2';
            var size = white > byte.MaxValue ? 2 : 1;
            if (bytes.Length - offset - 1 < (long)width * height * (isText ? 1 : size))
                throw Damaged();
            var shades = Allocate(name, width, height);
            var first = offset + 1;
            for (var at = 0; at < shades.Length; at++)
            {
                var value = isText ? Number() : Binary(first + size * at, size);
                shades[at] = (byte)((int.Min(value, white) * byte.MaxValue + white / 2) / white);
            }
            return new(width, shades);
        }

        private int Binary(int at, int size) => size == 1 ? bytes[at] : bytes[at] << 8 | bytes[at + 1];

        private int Number()
        {
            SkipSpaceAndComments();
            var isNumber = System.Buffers.Text.Utf8Parser.TryParse(
                bytes.AsSpan(offset), out int number, out var length);
            if (!isNumber || number < 0)
                throw Damaged();
            offset += length;
            return number;
        }

        private void SkipSpaceAndComments()
        {
            var isComment = false;
            for (; offset < bytes.Length; offset++)
            {
                var letter = (char)bytes[offset];
                if (letter == '#')
                    isComment = true;
                else if (letter is '\n' or '\r')
                    isComment = false;
                else if (letter > ' ' && !isComment)
                    return;
            }
        }

        private InputException Damaged() => new($"{name}: the PGM is damaged or cut off");
    }
}
