using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser.Matching;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Finds the newest keyframe in older scans, within what the belief allows.</summary>
internal static class Recognition
{
    // In sigmas.
    private const double Width = 3;

    /// <summary>In metres. Within it a place has no double, so one scan is enough.</summary>
    public const double NarrowShift = 0.75;

    // In metres and radians: the least window, and one so small that refinement alone finds the pose.
    private const double LeastShift = 0.2, LeastTurn = 0.04, SureShift = 0.3;

    // In fit, of one scan with older ones: the least, and what a pose must gain over the expected one.
    private const double LeastFit = 0.5, LeastGain = 0.03;

    // What no match between two visits is better than.
    private static readonly Matrix3 Floor = PoseUncertainty.Of(0.01, 0.002);

    public static Window WindowOf(in Pose2 expected, in Matrix3 covariance) =>
        new(expected, LeastShift + Width * covariance.ShiftSigma, LeastTurn + Width * covariance.TurnSigma);

    public static bool IsNarrow(this Window window) => window.Shift <= NarrowShift;

    /// <summary>For a narrow window: the best pose, however badly it fits.</summary>
    public static Match Nearest(Reference older, Surfel[] cloud, Window window)
    {
        var match = Refinement.Run(older.Surfaces, cloud, window.Centre, Prior.Loose(window.Centre));
        var isSure = window.Shift < SureShift && match.Fit >= LeastFit;
        foreach (var peak in isSure ? [] : Correlation.Peaks(older.Fine, cloud, window, most: 1))
        {
            var other = Refinement.Run(older.Surfaces, cloud, peak.Pose, Prior.Loose(window.Centre));
            if (other.Fit > match.Fit + LeastGain && window.Holds(other.Pose))
                match = other;
        }
        return match with { Information = PoseUncertainty.Widened(match.Information, Floor) };
    }

    public static bool IsGood(this Match match) => match.Fit >= LeastFit;
}
