using System.Numerics;
using System.Runtime.InteropServices;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>Two features, by their numbers, that look alike.</summary>
internal readonly record struct Match(int From, int To);

/// <summary>Matches features by their nearest descriptor, with Lowe's ratio test.</summary>
internal static class DescriptorMatcher
{
    private const float Ratio = 0.75f;

    // A SIFT descriptor has length 512. This stands in for the second-nearest where few features are within reach.
    private const float Unrelated = 350;

    /// <summary>No feature is matched twice.</summary>
    /// <param name="withinReach">Whether features at these pixels can be the same.</param>
    public static Match[] Match(Features from, Features to, Func<Point2, Point2, bool> withinReach)
    {
        Point2[] pixels = [.. Enumerable.Range(0, to.Count).Select(to.PixelOf)];
        List<(Match Match, float Distance)> found = [];
        for (var i = 0; i < from.Count; i++)
        {
            var pixel = from.PixelOf(i);
            var (nearest, best, second) = (-1, Unrelated * Unrelated, Unrelated * Unrelated);
            for (var j = 0; j < pixels.Length; j++)
                if (withinReach(pixel, pixels[j]) && SquaredDistance(from.DescriptorOf(i), to.DescriptorOf(j)) is var distance
                    && distance < second)
                    (nearest, best, second) = distance < best ? (j, distance, best) : (nearest, best, distance);
            if (best < Ratio * Ratio * second)
                found.Add((new(i, nearest), best));
        }
        return [.. found.OrderBy(entry => entry.Distance).Select(entry => entry.Match).DistinctBy(match => match.To)
            .OrderBy(match => match.From)];
    }

    private static float SquaredDistance(ReadOnlySpan<float> a, ReadOnlySpan<float> b)
    {
        ReadOnlySpan<Vector<float>> left = MemoryMarshal.Cast<float, Vector<float>>(a), right = MemoryMarshal.Cast<float,
            Vector<float>>(b);
        var sum = Vector<float>.Zero;
        for (var i = 0; i < left.Length; i++)
        {
            var difference = left[i] - right[i];
            sum += difference * difference;
        }
        return Vector.Sum(sum);
    }
}
