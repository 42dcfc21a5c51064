using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser.Matching;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Finds the newest keyframe in older scans, within what the belief allows.</summary>
internal static class Recognition
{
    // In sigmas. Beliefs are overconfident after a long way, so a window is generous.
    private const double Width = 3;

    // In metres and radians. Within the first a place has no double, so one scan is enough.
    public const double NarrowShift = 0.75, LeastShift = 0.2, LeastTurn = 0.04;

    // Of one scan, with older ones.
    private const double LeastFit = 0.5;

    // What no match between two visits is better than.
    private static readonly Matrix3 Floor = PoseUncertainty.Of(0.01, 0.002);

    public static Window WindowOf(in Pose2 expected, in Matrix3 covariance) =>
        new(expected, LeastShift + Width * covariance.ShiftSigma, LeastTurn + Width * covariance.TurnSigma);

    public static bool IsNarrow(this Window window) => window.Shift <= NarrowShift;

    /// <summary>For a narrow window: the best pose, however badly it fits.</summary>
    public static Match Nearest(Reference older, LocalMap local, Window window)
    {
        var cloud = Cloud.Of(local.Newest.Outline);
        var match = Refinement.Run(older.Surfaces, cloud, window.Centre, Prior.Loose(window.Centre));
        var isSure = window.Shift < 1.5 * LeastShift && match.Fit >= LeastFit;
        foreach (var peak in isSure ? [] : Correlation.Peaks(older.Fine, cloud, window, most: 1))
        {
            var other = Refinement.Run(older.Surfaces, cloud, peak.Pose, Prior.Loose(window.Centre));
            if (other.Fit > match.Fit + 0.03 && window.Holds(other.Pose))
                match = other;
        }
        return match with { Information = PoseUncertainty.Widened(match.Information, Floor) };
    }

    public static bool IsGood(this Match match) => match.Fit >= LeastFit;
}
