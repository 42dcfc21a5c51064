using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>What becomes of the kept scans when a laser is found to be mounted otherwise than was thought.</summary>
/// <param name="Change">
/// Takes a return's old bearing from the laser, on the robot's axes, to its new one. There is none if the laser was
/// right for the scans that are kept.
/// </param>
/// <param name="DropsFrom">The step from which scans are dropped, since their poses are wrong too.</param>
internal sealed record Remount(int Laser, MountError Change, int? DropsFrom)
{
    public static Remount Between(int laser, MountCheck before, MountCheck after)
    {
        var mirrors = before.Error.IsMirrored != after.Error.IsMirrored;
        var oldAxis = before.Mount.Heading + before.Error.Yaw;
        var newAxis = after.Mount.Heading + after.Error.Yaw;
        var change = new MountError(mirrors ? newAxis + oldAxis : newAxis - oldAxis, mirrors);
        return new(laser, change, DropsFrom: null);
    }

    public LaserFrontEnd ApplyTo(LaserFrontEnd laser)
    {
        laser = laser with { Intake = laser.Intake.With(Laser, LaserTraits.Unknown) };
        var end = DropsFrom ?? int.MaxValue;
        var kept = laser.Keyframes.Before(end);
        if (Change == MountError.None)
            return laser with { Local = LocalMap.Empty, Keyframes = new([.. kept]) };
        return laser with
        {
            Local = new([.. laser.Local.Keyframes.Where(keyframe => keyframe.Step < end).Select(Turned)]),
            Keyframes = new([.. kept.Select(Turned)]),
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
