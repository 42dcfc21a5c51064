using Rub.Math.Sensors;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>The standard deviation of a new landmark's distance may be this fraction of it.</summary>
internal static class DepthLimits
{
    /// <summary>
    /// A stereo rig's baseline is exact, where one between views comes from poses that are estimates themselves.
    /// </summary>
    public const double ByDisparity = 0.5;

    private const double StereoViews = 0.25, MonocularViews = 0.1, MonocularFeature = 0.045;

    public static double ByViews(in Observation latest) =>
        latest.Model is CameraModel { IsStereo: true } ? StereoViews : MonocularViews;

    /// <summary>
    /// An image has features to spare, and a map of the better triangulated ones needs far less relinearising.
    /// </summary>
    public static double ForSpareFeature(in Observation latest) =>
        latest.Model is CameraModel { IsStereo: true } ? StereoViews : MonocularFeature;
}
