using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>
/// A robot whose wheels spin before a corridor's end sees the same as one that drives with the floor, or a follower, in
/// view. Only a second surface, or a view of the first from elsewhere, tells them apart.
/// </summary>
internal static class LoneSurface
{
    // Of the angle between a normal and the wheels' motion.
    private const float MinCosine = 0.5f;

    // Of the points that face the motion.
    private const double MinShare = 0.9;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>Whether all that shows the robot to stand may be travelling with it.</summary>
    /// <param name="counted">The wheels' motion.</param>
    /// <param name="tracked">The scan's pose, in the frame of <see cref="Keyframe.Tracked"/>.</param>
    public static bool IsAllThatDenies(in Pose2 counted, FilteredScan scan, Pose2 tracked, LocalMap local)
    {
        if (counted.Position.Length < double.Abs(counted.Heading))
            return false;
        var direction = Vector2.Normalize(new((float)counted.X, (float)counted.Y));
        var facing = scan.Sweeps
            .SelectMany(sweep => sweep.Points.Select((point, at) => (Point: point, Normal: sweep.Segments.Normals[at])))
            .Where(one => float.Abs(Vector2.Dot(one.Normal, direction)) > MinCosine)
            .OrderBy(one => Vector2.Dot(one.Point, direction))
            .ToList();
        if (facing.Count == 0)
            return false;
        var (middle, normal) = facing[facing.Count / 2];
        var depth = CalibrationParameters.Default.SurfaceDepth;
        var onSurface = facing.Count(one => float.Abs(Vector2.Dot(one.Point - middle, normal)) < depth);
        // What is near enough to be touched is what the robot is stuck on.
        return onSurface >= MinShare * facing.Count
            && middle.Length() > Parameters.MaxBodyRange
            && !local.Keyframes.Any(keyframe => SawFromElsewhere(keyframe, tracked, middle, normal));
    }

    private static bool SawFromElsewhere(Keyframe keyframe, in Pose2 tracked, Vector2 point, Vector2 normal)
    {
        var toKeyframe = new FloatPose2(keyframe.Tracked.Between(tracked));
        var place = toKeyframe.Transform(point);
        var facing = toKeyframe.Rotate(normal);
        var tolerance = TravellingSpot.ToleranceAt(point);
        var shift = float.Abs(Vector2.Dot(toKeyframe.Transform(Vector2.Zero), facing));
        return shift > Parameters.MinFacingShift + tolerance
            && keyframe.Scan.Sweeps.Any(sweep => new RangeProfile(sweep).Nearest(place, facing, tolerance) is not null);
    }
}
