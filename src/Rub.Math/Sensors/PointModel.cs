using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>Reads a landmark's position in the robot's frame, or in the frame of a sensor mounted on it.</summary>
public sealed record PointModel : ObservationModel
{
    private PointModel(Space space, Pose3? mount)
    {
        Space = space;
        SensorPose = mount;
    }

    public static PointModel Planar { get; } = new(Space.Planar, null);

    public static PointModel Spatial { get; } = new(Space.Spatial, null);

    public override Space Space { get; }

    public override int Dimension => Space == Space.Planar ? 2 : 3;

    /// <summary>The sensor's pose in the robot's frame, if it is not the robot's own.</summary>
    public Pose3? Mount => SensorPose;

    public static PointModel Mounted(Pose3 mount) => new(Space.Spatial, mount);

    public override Point3? Locate(Point3 reading) => ToRobot(reading);

    private protected override Point3 Read(Point3 inSensor, out Matrix3 jacobian)
    {
        jacobian = Matrix3.Identity;
        return inSensor;
    }
}
