using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>How a laser differs from what its scans say of it.</summary>
/// <param name="Yaw">How far it is turned from its mount.</param>
/// <param name="IsMirrored">Its beams run the other way round its x axis.</param>
internal readonly record struct MountError(double Yaw, bool IsMirrored)
{
    public static MountError None => default;

    private int Sense => IsMirrored ? -1 : 1;

    public MountError TurnedBy(double yaw) => this with { Yaw = Yaw + yaw };

    public LaserScan Correct(LaserScan scan) => this == None ? scan : scan with
    {
        AngleMin = Sense * scan.AngleMin,
        AngleIncrement = Sense * scan.AngleIncrement,
        Mount = scan.Mount * new Pose2(0, 0, Yaw),
    };

    /// <summary>The motion that the scans of such a laser show in its own frame, when the robot moves so.</summary>
    public Pose2 SeenFor(in Pose2 mount, in Pose2 motion)
    {
        var laser = mount * new Pose2(0, 0, Yaw);
        var moved = laser.Between(motion * laser);
        return new(moved.X, Sense * moved.Y, Sense * moved.Heading);
    }
}
