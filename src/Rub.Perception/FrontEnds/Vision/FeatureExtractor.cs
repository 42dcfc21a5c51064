using OpenCvSharp;
using OpenCvSharp.Features2D;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>An encoded image, and what errors call it.</summary>
internal readonly record struct ImageFile(string Name, byte[] Bytes);

/// <summary>Finds SIFT features. It needs nothing of the belief, so it can run ahead of the solver.</summary>
internal static class FeatureExtractor
{
    private const int MaxFeatures = 2000;

    // Half of OpenCV's default, so that a dull scene still fills the quota with its strongest features.
    private const double MinContrast = 0.02;

    // In pixels: how far apart the rows of a rectified pair's features may be, and the least disparity that is kept.
    private const double MaxRowOffset = 1.5, MinDisparity = 0.5;

    /// <param name="right">Null unless the camera is a stereo pair.</param>
    /// <exception cref="InputException">An image cannot be used.</exception>
    public static Features Extract(CameraModel camera, ImageFile left, ImageFile? right)
    {
        var single = camera with { Baseline = 0 };
        using var leftImage = GreyImage.Decode(left.Bytes, left.Name);
        if (!(camera.Cx > 0 && camera.Cx < leftImage.Width && camera.Cy > 0 && camera.Cy < leftImage.Height))
            throw new InputException(
                $"{left.Name}: the calibration's centre ({camera.Cx:G6}, {camera.Cy:G6}) is outside this image of "
                + $"{leftImage.Width} by {leftImage.Height} pixels; is it another camera's?");
        if (right is not var (name, bytes))
            return Detect(single, leftImage);

        using var rightImage = GreyImage.Decode(bytes, name);
        return rightImage.Size() == leftImage.Size()
            ? PairUp(camera, Detect(single, leftImage), Detect(single, rightImage))
            : throw new InputException($"{name}: its size is not that of {left.Name}; a stereo pair must be rectified");
    }

    private static Features Detect(CameraModel camera, Mat image)
    {
        using var sift = SIFT.Create(MaxFeatures, contrastThreshold: MinContrast);
        using var descriptors = new Mat();
        sift.DetectAndCompute(image, null, out var points, descriptors);
        // SIFT reports a point once for each of its orientations, which would count one measurement twice.
        var distinct = points.Index().DistinctBy(point => point.Item.Pt).Take(MaxFeatures).ToArray();
        var rows = ImmutableArray.CreateBuilder<float>(distinct.Length * Features.DescriptorLength);
        foreach (var (row, _) in distinct)
            rows.AddRange(descriptors.AsSpan<float>().Slice(row * Features.DescriptorLength, Features.DescriptorLength));
        // OpenCV doubles the image first, and reports every position a quarter of a pixel too far for it.
        return new(camera, [.. distinct.Select(point => new Point3(point.Item.Pt.X - 0.25, point.Item.Pt.Y - 0.25, 0))],
            rows.MoveToImmutable());
    }

    private static Features PairUp(CameraModel camera, Features left, Features right)
    {
        var pairs = DescriptorMatcher.Match(
            left, right, (near, far) => double.Abs(near.Y - far.Y) <= MaxRowOffset && near.X - far.X >= MinDisparity);
        var rows = ImmutableArray.CreateBuilder<float>(pairs.Length * Features.DescriptorLength);
        foreach (var pair in pairs)
            rows.AddRange(left.DescriptorOf(pair.From));
        var readings = pairs.Select(pair => (Left: left.PixelOf(pair.From), Right: right.PixelOf(pair.To)));
        return new(camera, [.. readings.Select(both => new Point3(both.Left.X, both.Right.X, (both.Left.Y + both.Right.Y) / 2))],
            rows.MoveToImmutable());
    }
}
