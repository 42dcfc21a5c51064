using Rub.Host.Ros.Dds;
using Rub.Math.Geometry;

namespace Rub.Host.Ros.Exploring;

/// <summary>How things stand with a robot that explores.</summary>
/// <param name="Time">In seconds of the robot's clock.</param>
/// <param name="Pose">
/// Where tf has the robot, and so where Nav2 takes it to be, even while it is lost. Null if that is not known.
/// </param>
/// <param name="IsLost">The node gives no transform at present.</param>
/// <param name="Subscribers">Of the goals' topic.</param>
internal readonly record struct Situation(double Time, Pose2? Pose, bool IsLost, Subscribers Subscribers)
{
    public bool IsLocalized => !IsLost && Pose is not null;
}
