using System.Runtime.InteropServices;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Vision.Sift;

/// <summary>
/// Lowe's scale-invariant features (IJCV 2004), each with one direction.
/// OpenCV's always doubles the image, which takes most of a cycle's time and memory.
/// </summary>
internal static class SiftDetector
{
    // In pixels: the blur that an image is taken to have already.
    private const float OwnSigma = 0.5f;

    /// <param name="shades">By rows.</param>
    /// <param name="sigma">
    /// In pixels, the blur of the finest level. Lowe takes 1.6 in the doubled image; a lesser one finds nearly as small
    /// features in a quarter of the pixels.
    /// </param>
    /// <returns>
    /// The strongest features from left to right, and a row of <see cref="SiftDescriptor.Length"/> for each.
    /// </returns>
    public static (Point2[] Pixels, ImmutableArray<byte> Descriptors) Detect(
        ReadOnlySpan<byte> shades, int width, int height, float sigma, int maxCount)
    {
        using var image = FloatImage.Of(shades, width, height);
        var finest = image.Blurred(float.Sqrt(sigma * sigma - OwnSigma * OwnSigma));
        List<Octave> octaves = [new(finest, sigma, pixelSize: 1)];
        while (int.Min(width, height) / (2 * octaves[^1].PixelSize) > 4 * Keypoints.Border)
            octaves.Add(octaves[^1].Next());

        List<Keypoint> found = [];
        foreach (var octave in octaves)
            Keypoints.Find(octave, found);
        Keypoint[] strongest =
            [.. found.OrderByDescending(point => point.Contrast).Take(maxCount).OrderBy(point => point.Pixel.X)];
        var descriptors = new byte[strongest.Length * SiftDescriptor.Length];
        for (var at = 0; at < strongest.Length; at++)
            SiftDescriptor.Write(strongest[at], descriptors.AsSpan(at * SiftDescriptor.Length, SiftDescriptor.Length));

        octaves.ForEach(octave => octave.Dispose());
        return (
            Array.ConvertAll(strongest, point => point.Pixel),
            ImmutableCollectionsMarshal.AsImmutableArray(descriptors));
    }
}
