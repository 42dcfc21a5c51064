using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Planning;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Navigation;

/// <summary>
/// What a robot remembers of its clock, its IMU and its fixes. <see cref="NavigationStep"/> takes it to the next step.
/// </summary>
/// <param name="Rig">Null if the robot was given none. Its first frame must then say where it is.</param>
internal sealed record NavigationFrontEnd(Rig? Rig = null)
{
    public StepTimes Times { get; init; } = StepTimes.None;

    /// <summary>The rig's, or else the first GNSS fix.</summary>
    public Geodetic? Datum { get; init; } = Rig?.Datum;

    /// <summary>It started with no idea of its position, and nothing has told it since.</summary>
    public bool IsAdrift { get; init; }

    /// <summary>
    /// It started with no idea of its heading, or has lost it, and has not found it since. The belief may be sure of a
    /// wrong one: at rest the cost is flat, and on setting off it is as flat at its highest as at its lowest.
    /// </summary>
    public bool LacksHeading { get; init; }

    public ImuMemory Memory { get; init; } = ImuMemory.None;

    public Imu? Imu => Rig?.Imu;

    public bool IsInUse => Rig is not null || Datum is not null;

    /// <summary>Whether the IMU is the motion model. In the plane it only gives the turn.</summary>
    public bool IsInertial(Space space) => Imu is not null && space == Space.Spatial;

    /// <summary>For an inertial robot: predicts the step that will bring these samples.</summary>
    /// <param name="time">That of the step; by default the last sample's.</param>
    public IPolicy Intend(ImmutableArray<ImuSample> samples, double? time) => new MotionModelPolicy(prepared =>
    {
        var interval = Memory.Take(Imu!, samples, Times[prepared.Step], time, out var taken)
            ?? throw ImuMemory.Missing();
        return new InertialMotion(Imu!, taken, prepared, FrameAlignment.None).Over(interval);
    });

    /// <summary>
    /// The newest pose's covariance as it is answered: the belief's, with what that leaves out of a doubtful heading.
    /// </summary>
    public double[,] CovarianceOf(SlamState slam)
    {
        var covariance = slam.Belief.Covariance(slam.PoseKey);
        if (IsInUse)
            YawUncertainty.Widen(
                covariance, slam.Pose, LacksHeading ? FrameAlignment.AnyAngle * FrameAlignment.AnyAngle : 0);
        return covariance;
    }

    public Point3? Surveyed(string beacon) =>
        Rig is not null && Rig.Beacons.TryGetValue(beacon, out var place) ? place : null;
}
