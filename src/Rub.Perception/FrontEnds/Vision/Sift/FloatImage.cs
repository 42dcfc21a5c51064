using System.Buffers;
using System.Numerics;

namespace Rub.Perception.FrontEnds.Vision.Sift;

/// <summary>An image of floats, by rows. Its memory is pooled, as every frame needs dozens of the same sizes.</summary>
internal sealed class FloatImage(int width, int height) : IDisposable
{
    private readonly float[] values = ArrayPool<float>.Shared.Rent(width * height);

    public int Width => width;

    public int Height => height;

    public float this[int x, int y] => values[y * width + x];

    public static FloatImage Of(ReadOnlySpan<byte> shades, int width, int height)
    {
        var plane = new FloatImage(width, height);
        for (var at = 0; at < shades.Length; at++)
            plane.values[at] = shades[at];
        return plane;
    }

    public Span<float> Row(int y) => values.AsSpan(y * width, width);

    /// <summary>Every second pixel, from the first.</summary>
    public FloatImage Halved()
    {
        var half = new FloatImage((width + 1) / 2, (height + 1) / 2);
        for (var y = 0; y < half.Height; y++)
        {
            Span<float> source = Row(2 * y), target = half.Row(y);
            for (var x = 0; x < target.Length; x++)
                target[x] = source[2 * x];
        }
        return half;
    }

    public FloatImage Minus(FloatImage other)
    {
        var difference = new FloatImage(width, height);
        var at = 0;
        for (; at + Vector<float>.Count <= width * height; at += Vector<float>.Count)
            (new Vector<float>(values, at) - new Vector<float>(other.values, at)).CopyTo(difference.values, at);
        for (; at < width * height; at++)
            difference.values[at] = values[at] - other.values[at];
        return difference;
    }

    /// <summary>
    /// Interpolates a square grid of points, by rows. Beyond the border the image goes on as it ends.
    /// </summary>
    /// <param name="across">From one point of a row to the next; rows are as far apart, at a right angle.</param>
    public void Sample(Vector2 centre, Vector2 across, int side, Span<float> grid)
    {
        var down = new Vector2(-across.Y, across.X);
        var corner = centre - (side - 1) / 2f * (across + down);
        // Just inside, so that a pixel always has neighbours to its right and below.
        var last = new Vector2(float.BitDecrement(width - 1), float.BitDecrement(height - 1));
        var pixels = values;
        var stride = width;
        for (var row = 0; row < side; row++)
            for (var column = 0; column < side; column++)
            {
                var point = Vector2.ClampNative(corner + row * down + column * across, Vector2.Zero, last);
                var x = float.ConvertToIntegerNative<int>(point.X);
                var y = float.ConvertToIntegerNative<int>(point.Y);
                var at = y * stride + x;
                var above = float.Lerp(pixels[at], pixels[at + 1], point.X - x);
                var below = float.Lerp(pixels[at + stride], pixels[at + stride + 1], point.X - x);
                grid[row * side + column] = float.Lerp(above, below, point.Y - y);
            }
    }

    public void Dispose() => ArrayPool<float>.Shared.Return(values);
}
