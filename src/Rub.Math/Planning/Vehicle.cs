using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Math.Planning;

/// <summary>
/// One step's controls, each as a share of the vehicle's limit: speed from 0 to 1, the turns from −1 to 1.
/// </summary>
/// <param name="Yaw">To the left.</param>
/// <param name="Pitch">Upwards; 0 in the plane.</param>
internal readonly record struct Control(double Speed, double Yaw, double Pitch = 0);

/// <summary>A robot that at each step turns and then drives straight ahead.</summary>
/// <param name="Noise">Of one step's motion. Its dimension says whether the robot is in the plane or in space.</param>
public sealed record Vehicle(Noise Noise)
{
    internal const double UsualRadius = 0.25;

    public double StepLength { get; init; } = 1;

    /// <summary>In one step.</summary>
    public double MaxTurn { get; init; } = double.Pi / 4;

    /// <summary>
    /// In metres, of a disc about its pose that holds all of it. It counts only for a robot with scans.
    /// </summary>
    public double Radius { get; init; } = UsualRadius;

    internal Space Space => Noise.Dimension == 3 ? Space.Planar : Space.Spatial;

    internal Point3 Forward { get; private init; } = new(1, 0, 0);

    private Point3 Up { get; init; } = new(0, 0, 1);

    /// <summary>
    /// A robot whose frame is a camera's drives along z, with y down. Any other drives along x, with z up.
    /// </summary>
    internal Vehicle Carrying(Sensor? sensor) =>
        sensor?.Model is CameraModel ? this with { Forward = new(0, 0, 1), Up = new(0, -1, 0) } : this;

    internal Value Action(Control control)
    {
        var length = control.Speed * StepLength;
        var yaw = control.Yaw * MaxTurn;
        if (Space == Space.Planar)
        {
            var (sin, cos) = double.SinCos(yaw);
            return new Pose2(length * cos, length * sin, yaw, cos, sin);
        }
        var rotation = Rotation3.Exp(yaw * Up) * Rotation3.Exp(control.Pitch * MaxTurn * Forward.Cross(Up));
        return new Pose3(rotation * (length * Forward), rotation);
    }

    /// <summary>The control that heads for a point as directly as the limits allow.</summary>
    internal Control Pursue(in Value pose, Point3 target)
    {
        var local = pose.ToLocal(target);
        var ahead = local.Dot(Forward);
        var left = local.Dot(Up.Cross(Forward));
        var above = local.Dot(Up);
        var yaw = double.Atan2(left, ahead);
        var pitch = double.Atan2(above, double.Hypot(ahead, left));
        // At full speed it would circle a point that is inside its turning radius.
        var facing = double.Max(0, double.Cos(double.Max(0, double.Abs(yaw) - MaxTurn)));
        return new(facing * double.Min(1, local.Length / StepLength), Share(yaw), Share(pitch));
    }

    private double Share(double angle) => double.Clamp(angle / MaxTurn, -1, 1);
}
