using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>
/// A step since which the robot may have stood, whatever its wheels say. Where all walls run the robot's own way, only
/// their ends can show that.
/// </summary>
/// <param name="Pose">In the frame of <see cref="Keyframe.Tracked"/>.</param>
internal sealed record Standstill(ImmutableArray<LaserScan> Scans, FilteredScan Filtered, Pose2 Pose)
{
    // Of a scan's beams: people may walk about.
    private const double MaxChangedShare = 0.2;

    // In sigmas: how near the ends must be to where they were, and how far from where the wheels would have them.
    private const double MaxShift = 2.5, MinDenial = 4;

    // In metres, by the nominal covariance.
    private const double MaxMatchSigma = 0.02;

    /// <summary>By the wheels, since then.</summary>
    public Pose2 Counted { get; private init; } = Pose2.Identity;

    /// <summary>The wheels have turned, and the robot has surely not moved.</summary>
    public bool DeniesWheels { get; private init; }

    /// <summary>Those of its own scans, once they have been needed.</summary>
    private List<WallEnd>? Ends { get; init; }

    /// <summary>Whether walls face the wheels' motion, so that matching alone would notice a standstill.</summary>
    /// <param name="information">Of a scan's match, by that alone.</param>
    public static bool IsNeedless(in Pose2 odometry, in Matrix3 information)
    {
        var direction = new Point3(odometry.X, odometry.Y, 0);
        var variance = direction.Dot(PoseUncertainty.CovarianceOf(information) * direction) / direction.Dot(direction);
        return variance < MaxMatchSigma * MaxMatchSigma;
    }

    /// <param name="isMapped">
    /// Whether the map has a wall at a point. Then the wall only seems to end there, as where beams are masked.
    /// </param>
    /// <returns>Null if the robot has moved, or nothing would show it.</returns>
    public Standstill? After(
        ImmutableArray<LaserScan> scans, FilteredScan filtered, in Pose2 odometry, Predicate<Vector2> isMapped)
    {
        var counted = Counted * odometry;
        var distance = counted.Position.Length;
        if (distance == 0 || !scans.All(Repeats))
            return null;
        var direction = new Vector2((float)(counted.X / distance), (float)(counted.Y / distance));
        var earlier = Ends ?? [.. EndsIn(Scans, Filtered)];
        if (earlier.Count == 0)
            return null;
        double information = 0, pull = 0;
        foreach (var end in EndsIn(scans, filtered))
        {
            if (ShiftOf(end, earlier) is not { } shift || isMapped(end.Beyond))
                continue;
            // An end lies anywhere between two returns, in each of the two scans.
            var weight = 6 / (end.Resolution * end.Resolution);
            var slope = -Vector2.Dot(end.Onward, direction);
            information += weight * slope * slope;
            pull += weight * slope * shift;
        }
        var sigma = 1 / double.Sqrt(information);
        var moved = pull / information;
        if (information == 0 || double.Abs(moved) > MaxShift * sigma)
            return null;
        return this with { Counted = counted, Ends = earlier, DeniesWheels = distance - moved > MinDenial * sigma };
    }

    private static IEnumerable<WallEnd> EndsIn(ImmutableArray<LaserScan> scans, FilteredScan filtered) =>
        scans.SelectMany(scan => filtered.SweepOf(scan.Laser) is { } sweep ? WallEnd.In(sweep, scan) : []);

    /// <returns>How far the end has gone onward; null if it was not in view.</returns>
    private static double? ShiftOf(WallEnd end, List<WallEnd> earlier)
    {
        double? least = null;
        foreach (var old in earlier)
        {
            var offset = end.Point - old.Point;
            var shift = Vector2.Dot(end.Onward, offset);
            var isSameWall = Vector2.Dot(end.Onward, old.Onward) > 0
                && (offset - shift * end.Onward).Length() < CalibrationParameters.Default.SameRange;
            if (isSameWall && (least is null || float.Abs(shift) < double.Abs(least.Value)))
                least = shift;
        }
        return least;
    }

    private bool Repeats(LaserScan scan) =>
        Scans.All(earlier => earlier.Laser != scan.Laser || scan.Repeats(earlier, MaxChangedShare));
}
