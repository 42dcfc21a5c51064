using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>Finds the newest keyframe in older scans, within what the belief allows.</summary>
internal static class LocalRegistration
{
    public const double WindowSigmas = 3;

    // In fit, of one scan with older ones: the least, and what a pose must gain over the expected one.
    private const double MinFit = 0.5, MinGain = 0.03;

    // What no match between two visits is better than.
    private static readonly Matrix3 Floor =
        PoseUncertainty.Of(Parameters.LocalTranslationSigma, Parameters.LocalRotationSigma);

    private static LaserParameters Parameters => LaserParameters.Default;

    public static SearchWindow WindowOf(in Pose2 expected, in Matrix3 covariance) => new(
        expected,
        Parameters.MinWindowTranslation + WindowSigmas * covariance.TranslationSigma,
        Parameters.MinWindowRotation + WindowSigmas * covariance.RotationSigma);

    public static bool IsNarrow(this SearchWindow window) => window.Translation <= Parameters.NarrowTranslation;

    /// <summary>For a narrow window: the best pose, however badly it fits.</summary>
    public static IcpResult Nearest(ReferenceMap older, Surfel[] cloud, SearchWindow window)
    {
        var match = PointToLineIcp.Align(older.Index, cloud, window.Centre, PosePrior.Loose(window.Centre));
        var isSure = window.Translation < Parameters.IcpOnlyTranslation && match.Fitness >= MinFit;
        var peaks = isSure ? [] : CorrelativeMatcher.FindPeaks(older.Fine, cloud, window, maxCount: 1);
        foreach (var peak in peaks)
        {
            var other = PointToLineIcp.Align(older.Index, cloud, peak.Pose, PosePrior.Loose(window.Centre));
            if (other.Fitness > match.Fitness + MinGain && window.Contains(other.Pose))
                match = other;
        }
        return match with { Information = PoseUncertainty.Widened(match.Information, Floor) };
    }

    public static bool IsGood(this IcpResult match) => match.Fitness >= MinFit;
}
