using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>Reads a landmark's position in the robot's frame, or in the frame of a sensor mounted on it.</summary>
public sealed record PointModel : ObservationModel
{
    private PointModel(Space space, Pose3? mount) => (Space, Mount) = (space, mount);

    public static PointModel Planar { get; } = new(Space.Planar, null);

    public static PointModel Spatial { get; } = new(Space.Spatial, null);

    public override Space Space { get; }

    public override int Dimension => Space == Space.Planar ? 2 : 3;

    /// <summary>The sensor's pose in the robot's frame, if it is not the robot's own.</summary>
    public Pose3? Mount { get; }

    public static PointModel Mounted(Pose3 mount) => new(Space.Spatial, mount);

    public override Point3? Locate(Point3 reading) => Mount?.ToWorld(reading) ?? reading;

    internal override Point3 Project(Point3 local, out Matrix3 jacobian)
    {
        if (Mount is not { } mount)
        {
            jacobian = Matrix3.Identity;
            return local;
        }
        jacobian = mount.Rotation.Inverse.Matrix;
        return mount.ToLocal(local);
    }
}
