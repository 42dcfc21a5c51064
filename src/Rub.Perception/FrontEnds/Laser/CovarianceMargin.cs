using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Running sums of what <see cref="MatchNoise"/> has taken off the motions' nominal covariances. Searches and the test
/// for being lost put it back, since they are there for the rare match that is worse than any so far. Each sum is
/// carried to the origin of <see cref="Keyframe.Tracked"/>, so that the difference of two is that of the way between.
/// </summary>
/// <param name="AtBase">Up to <see cref="Tracking.Base"/>.</param>
/// <param name="AtFix">Up to the keyframe that was last found in a saved map.</param>
internal readonly record struct CovarianceMargin(Matrix3 Newest, Matrix3 AtBase, Matrix3 AtFix)
{
    /// <param name="passesOver">The new motion starts where the last one did, and replaces it.</param>
    /// <param name="margin">Of that motion, at its end.</param>
    public CovarianceMargin After(bool passesOver, in Matrix3 margin, in Pose2 tracked)
    {
        var atBase = passesOver ? AtBase : Newest;
        return this with { AtBase = atBase, Newest = atBase + margin.CarriedBy(tracked.Inverse).Symmetric };
    }

    /// <summary>
    /// At least the covariance that a belief of nominal ones would have. Adding the margin is right along one chain of
    /// motions, and too wide once closures join its ends; dividing by the factor is too wide where the wheels led.
    /// </summary>
    /// <param name="covariance">The belief's, of the pose at which the sum was <paramref name="to"/>.</param>
    /// <param name="tracked">That pose.</param>
    public static Matrix3 Restored(
        in Matrix3 covariance, in Matrix3 from, in Matrix3 to, in Pose2 tracked, double factor)
    {
        var added = covariance + (to + -1 * from).CarriedBy(tracked);
        var divided = 1 / factor * covariance;
        return added.TranslationSigma < divided.TranslationSigma ? added : divided;
    }
}
