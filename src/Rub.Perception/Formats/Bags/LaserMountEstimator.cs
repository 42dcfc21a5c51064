using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser.Calibration;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Bags;

/// <summary>
/// For a laser that tf does not place: runs the robot's own <see cref="MountCheck"/> ahead, so that the replay has the
/// mount from its first scan. The position is left alone: wheels that slip in turns would pass for an offset.
/// </summary>
internal static class LaserMountEstimator
{
    /// <param name="steps">With odometry, and with scans in the laser's own frame.</param>
    /// <returns>Null if the robot has not both driven and turned, or the two do not agree.</returns>
    public static Rotation3? Find(IEnumerable<TimedFrame> steps)
    {
        MountCheck? check = null;
        foreach (var (step, (_, frame, _)) in steps.Index())
        {
            check = (check ?? MountCheck.For(frame.Scan!, step))
                .MovedBy(frame.Odometry?.Delta.AsPose2())
                .After(frame.Scan!, step, yaw: 0, mayBeQuick: false);
            if (check is { IsConfirmed: true, Error: var (yaw, isMirrored) })
                return Rotation3.AboutVertical(yaw) * Rotation3.Exp(new(isMirrored ? double.Pi : 0, 0, 0));
        }
        return null;
    }
}
