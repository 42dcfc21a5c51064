using Rub.Math.Geometry;

namespace Rub.Perception;

/// <summary>Where a robot was so many seconds after a step's time, seen from its pose at that time.</summary>
internal readonly record struct TimedPose(double Seconds, Pose2 Pose);
