using System.Numerics;
using System.Runtime.InteropServices;

namespace Rub.Perception.FrontEnds.Vision.Sift;

/// <summary>
/// Blurs down the columns and then along the row, a row at a time, so that the work stays in the cache.
/// </summary>
internal static class GaussianBlur
{
    // In sigmas.
    private const float Reach = 3.5f;

    /// <summary>Beyond the border the image goes on as it ends.</summary>
    public static FloatImage Blurred(this FloatImage source, float sigma)
    {
        var weights = HalfKernel(sigma);
        var radius = weights.Length - 1;
        var result = new FloatImage(source.Width, source.Height);
        var padded = new float[source.Width + 2 * radius];
        var line = padded.AsSpan(radius, source.Width);
        for (var y = 0; y < source.Height; y++)
        {
            line.Clear();
            for (var k = 0; k <= radius; k++)
                AddPair(weights[k], source.Row(int.Max(y - k, 0)), source.Row(int.Min(y + k, source.Height - 1)), line);
            padded.AsSpan(..radius).Fill(line[0]);
            padded.AsSpan(^radius..).Fill(line[^1]);

            var row = result.Row(y);
            row.Clear();
            for (var k = 0; k <= radius; k++)
                AddPair(weights[k], padded.AsSpan(radius - k, row.Length), padded.AsSpan(radius + k, row.Length), row);
        }
        return result;
    }

    /// <summary>From the centre outwards. The centre's weight is halved, as it is its own pair.</summary>
    private static float[] HalfKernel(float sigma)
    {
        var weights = new float[1 + (int)float.Ceiling(Reach * sigma)];
        for (var k = 0; k < weights.Length; k++)
            weights[k] = k == 0 ? 0.5f : float.Exp(-k * k / (2 * sigma * sigma));
        var total = 2 * weights.Sum();
        return Array.ConvertAll(weights, weight => weight / total);
    }

    private static void AddPair(float weight, ReadOnlySpan<float> one, ReadOnlySpan<float> other, Span<float> sum)
    {
        var sums = MemoryMarshal.Cast<float, Vector<float>>(sum);
        var ones = MemoryMarshal.Cast<float, Vector<float>>(one)[..sums.Length];
        var others = MemoryMarshal.Cast<float, Vector<float>>(other)[..sums.Length];
        var weights = new Vector<float>(weight);
        for (var i = 0; i < sums.Length; i++)
            sums[i] += weights * (ones[i] + others[i]);
        for (var i = sums.Length * Vector<float>.Count; i < sum.Length; i++)
            sum[i] += weight * (one[i] + other[i]);
    }
}
