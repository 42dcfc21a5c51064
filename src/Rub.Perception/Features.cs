using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception;

/// <summary>
/// The SIFT features of one image, or those that both images of a stereo pair show, from left to right.
/// </summary>
/// <param name="Readings">Each feature as the camera reads it: (u, v), or (u left, u right, v).</param>
/// <param name="Descriptors">One row of <see cref="DescriptorLength"/> numbers for each feature.</param>
internal sealed record Features(CameraModel Camera, ImmutableArray<Point3> Readings, ImmutableArray<byte> Descriptors)
{
    public const int DescriptorLength = 128;

    /// <summary>One pixel, as in the paper.</summary>
    public Noise Noise { get; init; } = Noise.Isotropic(Camera.Dimension, 1);

    public int Count => Readings.Length;

    /// <summary>Where a feature is in the left image.</summary>
    public Point2 PixelOf(int feature) =>
        new(Readings[feature].X, Camera.IsStereo ? Readings[feature].Z : Readings[feature].Y);

    public Observation ObservationOf(int feature) => new(Camera, Readings[feature], Noise);

    public ReadOnlySpan<byte> DescriptorOf(int feature) =>
        Descriptors.AsSpan(feature * DescriptorLength, DescriptorLength);
}
