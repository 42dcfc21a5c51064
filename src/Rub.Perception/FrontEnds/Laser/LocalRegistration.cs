using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Finds the newest keyframe in older scans, within what the belief allows.</summary>
internal static class LocalRegistration
{
    // In sigmas.
    private const double Width = 3;

    /// <summary>In metres. Within it a place has no double, so one scan is enough.</summary>
    public const double NarrowShift = 0.75;

    // In metres and radians: the least window, and one so small that refinement alone finds the pose.
    private const double MinShift = 0.2, MinTurn = 0.04, SureShift = 0.3;

    // In fit, of one scan with older ones: the least, and what a pose must gain over the expected one.
    private const double MinFit = 0.5, MinGain = 0.03;

    // What no match between two visits is better than.
    private static readonly Matrix3 Floor = PoseUncertainty.Of(0.01, 0.002);

    public static SearchWindow WindowOf(in Pose2 expected, in Matrix3 covariance) =>
        new(expected, MinShift + Width * covariance.TranslationSigma, MinTurn + Width * covariance.RotationSigma);

    public static bool IsNarrow(this SearchWindow window) => window.Translation <= NarrowShift;

    /// <summary>For a narrow window: the best pose, however badly it fits.</summary>
    public static IcpResult Nearest(ReferenceMap older, Surfel[] cloud, SearchWindow window)
    {
        var match = PointToLineIcp.Align(older.Index, cloud, window.Centre, PosePrior.Loose(window.Centre));
        var isSure = window.Translation < SureShift && match.Fitness >= MinFit;
        foreach (var peak in isSure ? [] : CorrelativeMatcher.FindPeaks(older.Fine, cloud, window, most: 1))
        {
            var other = PointToLineIcp.Align(older.Index, cloud, peak.Pose, PosePrior.Loose(window.Centre));
            if (other.Fitness > match.Fitness + MinGain && window.Contains(other.Pose))
                match = other;
        }
        return match with { Information = PoseUncertainty.Widened(match.Information, Floor) };
    }

    public static bool IsGood(this IcpResult match) => match.Fitness >= MinFit;
}
