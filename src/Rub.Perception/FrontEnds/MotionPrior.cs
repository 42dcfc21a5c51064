using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds;

/// <summary>What is known of one step's motion. Each front end may improve on what those before it have set.</summary>
internal sealed class MotionPrior
{
    /// <summary>From the last pose; null while nothing has measured it.</summary>
    public Motion? Estimate { get; set; }

    /// <summary>What enters the belief in place of <see cref="Estimate"/>. It may start at an earlier pose.</summary>
    public Factor? Factor { get; set; }

    /// <summary>A better first estimate that is no measurement of its own, since sightings will say the same.</summary>
    public Value? Seen { get; set; }

    /// <summary>Registration will replace the estimate, which is only its guess. Not every pose then stays.</summary>
    public bool IsOnlyAGuess { get; set; }

    /// <summary>The last step's motion, as registration found it.</summary>
    public Pose2? LastRegistered { get; set; }

    /// <summary>In radians; null unless registration has matched this step.</summary>
    public double? RegisteredRotation { get; set; }

    /// <summary>Fixes or ranges have shown that the wheels spin, so the estimate is wide.</summary>
    public bool WheelsSpin { get; set; }

    /// <summary>The robot gives in to fixes that have jumped, which bends all that it has learnt from them.</summary>
    public bool FollowsJump { get; set; }

    /// <summary>In space: the odometry's factor among the step's, beside the IMU's.</summary>
    public Factor? FurtherOdometry { get; set; }

    /// <summary>In radians, about the robot's vertical; null without a gyro that is believed.</summary>
    public double? GyroTurn { get; set; }

    /// <summary>In space: the motion that such an IMU shows, in the frame of the last pose.</summary>
    public Point3? InertialTranslation { get; set; }

    /// <summary>False if nothing but an IMU measures the motion, which then says little of the robot's path.</summary>
    public bool HasOdometry { get; set; } = true;

    /// <summary>Null if the robot is taken to move along an arc between two steps.</summary>
    public IPathModel? Path { get; set; }
}
