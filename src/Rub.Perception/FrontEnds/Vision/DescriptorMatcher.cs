using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Rub.Perception.FrontEnds.Vision.Sift;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>Two features, by their numbers, that look alike.</summary>
internal readonly record struct FeatureMatch(int From, int To);

/// <summary>
/// In pixels: the least and the most that a feature can have moved to the right, and the most up or down.
/// </summary>
internal readonly record struct FeatureWindow(double MinAcross, double MaxAcross, double Down);

/// <summary>Matches features by their nearest descriptor, with Lowe's ratio test.</summary>
internal static class DescriptorMatcher
{
    private const double Ratio = 0.75;

    // This distance stands in for the second-nearest where few features are within reach.
    private const int Unrelated = SiftDescriptor.Norm * 68 / 100;

    /// <summary>No feature is matched twice. The matches are in the order of <paramref name="from"/>.</summary>
    public static FeatureMatch[] Match(Features from, Features to, FeatureWindow window)
    {
        var bestMatches = new (int From, int Distance)?[to.Count];
        int first = 0, end = 0;
        for (var i = 0; i < from.Count; i++)
        {
            // Both go from left to right, so those within reach are a run that only moves on.
            var pixel = from.PixelOf(i);
            while (first < to.Count && to.PixelOf(first).X < pixel.X + window.MinAcross)
                first++;
            while (end < to.Count && to.PixelOf(end).X <= pixel.X + window.MaxAcross)
                end++;
            if (Nearest(from.DescriptorOf(i), to, first..end, pixel.Y, window.Down) is not { } nearest)
                continue;
            if (bestMatches[nearest.Feature] is not { } rival || nearest.Distance < rival.Distance)
                bestMatches[nearest.Feature] = (i, nearest.Distance);
        }
        return
        [
            .. Enumerable.Range(0, to.Count)
                .Where(j => bestMatches[j] is not null)
                .Select(j => new FeatureMatch(bestMatches[j]!.Value.From, j))
                .OrderBy(match => match.From),
        ];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SquaredDistance(ReadOnlySpan<byte> a, ReadOnlySpan<byte> b)
    {
        if (!Avx2.IsSupported)
            return PlainSquaredDistance(a, b);
        var left = MemoryMarshal.Cast<byte, Vector256<sbyte>>(a[..SiftDescriptor.Length]);
        var right = MemoryMarshal.Cast<byte, Vector256<sbyte>>(b[..SiftDescriptor.Length]);
        return Vector256.Sum(
            Squares(left[0] - right[0]) + Squares(left[1] - right[1])
            + Squares(left[2] - right[2]) + Squares(left[3] - right[3]));
    }

    public static int PlainSquaredDistance(ReadOnlySpan<byte> a, ReadOnlySpan<byte> b)
    {
        var sum = 0;
        for (var i = 0; i < a.Length; i++)
            sum += (a[i] - b[i]) * (a[i] - b[i]);
        return sum;
    }

    /// <returns>Null unless one is much nearer than all others.</returns>
    private static (int Feature, int Distance)? Nearest(
        ReadOnlySpan<byte> descriptor, Features to, Range run, double row, double down)
    {
        int nearest = -1, best = Unrelated * Unrelated, second = Unrelated * Unrelated;
        var descriptors = to.Descriptors.AsSpan();
        for (var j = run.Start.Value; j < run.End.Value; j++)
        {
            // The distance is nearly always too large.
            // Asking that first costs less than a branch that cannot be predicted.
            var distance = SquaredDistance(
                descriptor, descriptors.Slice(j * SiftDescriptor.Length, SiftDescriptor.Length));
            if (distance < second && double.Abs(to.PixelOf(j).Y - row) <= down)
            {
                second = int.Max(best, distance);
                if (distance < best)
                {
                    nearest = j;
                    best = distance;
                }
            }
        }
        return best < Ratio * Ratio * second ? (nearest, best) : null;
    }

    /// <summary>Summed in fours.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<int> Squares(Vector256<sbyte> differences)
    {
        var sizes = Avx2.Abs(differences);
        return Avx2.MultiplyAddAdjacent(Avx2.MultiplyAddAdjacent(sizes, sizes.AsSByte()), Vector256<short>.One);
    }
}
