using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>What becomes of the kept scans when a laser is found to be mounted otherwise than was thought.</summary>
/// <param name="Change">Takes a return's old bearing from the laser, on the robot's axes, to its new one.</param>
/// <param name="DropsFrom">
/// The step from which scans are dropped, since their poses are wrong too. Null if the poses hold either way, so
/// that the scans only need turning.
/// </param>
internal sealed record Remount(int Laser, MountError Change, int? DropsFrom)
{
    public static Remount Between(int laser, MountCheck before, MountCheck after, bool keepsScans)
    {
        var mirrors = before.Error.IsMirrored != after.Error.IsMirrored;
        var oldAxis = before.Mount.Heading + before.Error.Yaw;
        var newAxis = after.Mount.Heading + after.Error.Yaw;
        var change = new MountError(mirrors ? newAxis + oldAxis : newAxis - oldAxis, mirrors);
        return new(laser, change, keepsScans ? null : before.Since);
    }

    public LaserFrontEnd ApplyTo(LaserFrontEnd laser)
    {
        laser = laser with { Intake = laser.Intake.With(Laser, LaserTraits.Unknown) };
        if (DropsFrom is { } step)
            return laser with { Local = LocalMap.Empty, Keyframes = new([.. laser.Keyframes.Before(step)]) };
        return laser with
        {
            Local = new([.. laser.Local.Keyframes.Select(Turned)]),
            Keyframes = new(laser.Keyframes.All.ConvertAll(Turned)),
        };
    }

    private Keyframe Turned(Keyframe keyframe)
    {
        var rotation = new FloatPose2(new Pose2(0, 0, Change.Yaw));
        var mirror = new Vector2(1, Change.IsMirrored ? -1 : 1);
        return keyframe with
        {
            Scan = keyframe.Scan.Turned(Laser, offset => rotation.Rotate(mirror * offset)),
            Latest = null,
        };
    }
}
