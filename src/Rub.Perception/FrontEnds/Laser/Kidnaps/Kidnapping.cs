using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// A step at which the robot may have been carried. Only a wide motion leads to it in the belief. What tracking made of
/// the step is kept here, as the hypothesis that the robot has stayed, until a search has decided.
/// </summary>
/// <param name="Stayed">The step's pose in the map's frame, if the robot was not carried.</param>
/// <param name="Tracked">The same in the frame of <see cref="Keyframe.Tracked"/>.</param>
/// <param name="Link">Its covariance, given the last pose that was sure.</param>
/// <param name="Drift">The covariance of that one in the map.</param>
internal sealed record Kidnapping(Pose2 Stayed, Pose2 Tracked, Matrix3 Link, Matrix3 Drift)
{
    /// <summary>That of the first keyframe from this step on.</summary>
    public double Travel { get; init; }

    /// <summary>It saw nothing for a while, so a place that fits as well as its own is as likely.</summary>
    public bool WasLifted { get; init; }

    /// <summary>
    /// Its wheels rolled on, and it saw all the time. Walls that are gone are then more likely the ground, which its
    /// laser met as it pitched, so only another place that fits shows a move.
    /// </summary>
    public bool WheelsRolled { get; init; }

    /// <summary>It has not stayed: a prior or a check says so, or the walls that would be there are gone.</summary>
    public bool IsCertain { get; init; }

    /// <summary>The same hypothesis, for a later tracked pose.</summary>
    public Kidnapping At(in Pose2 tracked)
    {
        var motion = Tracked.Between(tracked);
        return this with
        {
            Stayed = Stayed * motion,
            Tracked = tracked,
            Link = Link.CarriedBy(motion) + WheelNoise.UsualError(motion),
            Drift = Drift.CarriedBy(motion),
        };
    }
}
