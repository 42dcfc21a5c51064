using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>
/// How far the scans have led the robot from its wheels while a mount is in doubt. If the mount proves wrong, the robot
/// goes back to where the wheels have it.
/// </summary>
/// <param name="AgreedAt">The step of the last keyframe at which both had it in one place.</param>
/// <param name="Offset">In the robot's frame. The scans' rotations are right for any yaw, so it has none.</param>
internal sealed record WheelOffset(int AgreedAt, Point2 Offset)
{
    public bool IsLarge => Offset.Length > CalibrationParameters.Default.MaxMountOffset;

    public WheelOffset After(in Pose2 counted, in Pose2 tracked, int step, bool isKeyframe)
    {
        var next = this with { Offset = tracked.ToLocal(Offset + counted.Position) };
        return isKeyframe && !next.IsLarge ? new(step, default) : next;
    }
}
