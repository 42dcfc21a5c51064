using OpenCvSharp;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds.Vision.Sift;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>An encoded image, and what errors call it.</summary>
internal readonly record struct ImageFile(string Name, byte[] Bytes);

/// <summary>Finds SIFT features. It needs nothing of the belief, so it can run ahead of the solver.</summary>
internal static class FeatureExtractor
{
    private const int MaxFeatures = 2000;

    // In pixels, the least blur. A disparity is measured best on the finest features; slightly larger ones drift less
    // along a track.
    private const float StereoSigma = 1, MonocularSigma = 1.25f;

    // In pixels: how far apart the rows of a rectified pair's features may be, and the least disparity that is kept.
    private const double MaxRowOffset = 1.5, MinDisparity = 0.5;

    /// <param name="right">Null unless the camera is a stereo pair.</param>
    /// <exception cref="InputException">An image cannot be used.</exception>
    public static Features Extract(CameraModel camera, ImageFile left, ImageFile? right)
    {
        var single = camera with { Baseline = 0 };
        using var leftImage = CameraImage.Decode(left.Bytes, left.Name);
        var hasCentre = camera.Cx > 0 && camera.Cx < leftImage.Width && camera.Cy > 0 && camera.Cy < leftImage.Height;
        if (!hasCentre)
            throw new InputException(
                $"{left.Name}: the calibration's centre ({camera.Cx:G6}, {camera.Cy:G6}) is outside this image of "
                + $"{leftImage.Width} by {leftImage.Height} pixels; is it another camera's?");
        if (right is not { } file)
            return Detect(single, leftImage, MonocularSigma);

        using var rightImage = CameraImage.Decode(file.Bytes, file.Name);
        if (rightImage.Size() != leftImage.Size())
            throw new InputException(
                $"{file.Name}: its size is not that of {left.Name}; a stereo pair must be rectified");
        return PairUp(camera, Detect(single, leftImage, StereoSigma), Detect(single, rightImage, StereoSigma));
    }

    private static Features Detect(CameraModel camera, Mat image, float sigma)
    {
        var (pixels, descriptors) = SiftDetector.Detect(
            image.AsSpan<byte>(), image.Width, image.Height, sigma, MaxFeatures);
        return new(camera, [.. pixels.Select(pixel => new Point3(pixel.X, pixel.Y, 0))], descriptors);
    }

    private static Features PairUp(CameraModel camera, Features left, Features right)
    {
        var pairs = DescriptorMatcher.Match(left, right, new(double.NegativeInfinity, -MinDisparity, MaxRowOffset));
        var rows = ImmutableArray.CreateBuilder<byte>(pairs.Length * SiftDescriptor.Length);
        foreach (var pair in pairs)
            rows.AddRange(left.DescriptorOf(pair.From));
        var readings = pairs.Select(pair => StereoReading(left.PixelOf(pair.From), right.PixelOf(pair.To)));
        return new(camera, [.. readings], rows.MoveToImmutable());
    }

    private static Point3 StereoReading(Point2 left, Point2 right) => new(left.X, right.X, (left.Y + right.Y) / 2);
}
