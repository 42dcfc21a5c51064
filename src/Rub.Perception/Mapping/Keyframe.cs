using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Mapping;

/// <summary>A scan that added enough to be kept.</summary>
/// <param name="Tracked">
/// The robot's pose by scan matching alone. It drifts, and no closure changes it, so neighbours always agree.
/// </param>
/// <param name="Travel">How far the robot had come, in metres, rotations included.</param>
internal sealed record Keyframe(int Step, FilteredScan Scan, Pose2 Tracked, double Travel)
{
    /// <summary>What had been taken off the motions' nominal covariances until then, as a running sum.</summary>
    public Matrix3 Margin { get; init; }

    /// <summary>The newest scan of a pose that repeated this one and left the belief, in this one's frame.</summary>
    public (int Step, FilteredScan Scan)? Latest { get; init; }

    /// <summary>How the place looks now.</summary>
    public (int Step, FilteredScan Scan) Current => Latest ?? (Step, Scan);

    /// <summary>
    /// What is matched against. The first scan stays, or each newer one's error would be passed on to the next.
    /// </summary>
    public FilteredScan[] Scans => Latest is { } latest ? [Scan, latest.Scan] : [Scan];

    /// <summary>Whether a scan from this offset shows little that is new.</summary>
    public static bool SeesTheSame(in Pose2 offset) => Pose2.Identity.IsNear(
        offset, LaserParameters.Default.SameViewTranslation, LaserParameters.Default.SameViewRotation);
}
