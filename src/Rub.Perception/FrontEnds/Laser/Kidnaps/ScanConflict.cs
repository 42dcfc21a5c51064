using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Finds the walls of one scan that another has seen through. Scans of one place have few.</summary>
internal static class ScanConflict
{
    /// <summary>Fewer points than this are a person or a chair.</summary>
    public const int MinWallPoints = 12;

    /// <summary>Whether each of two scans sees through a wall of the other. A door changes only one.</summary>
    /// <param name="pose">Of the first, in the frame of the other.</param>
    public static bool IsMutual(FilteredScan scan, in Pose2 pose, FilteredScan other) =>
        SeenThrough(scan, pose, other).Count >= MinWallPoints
        && SeenThrough(other, pose.Inverse, scan).Count >= MinWallPoints;

    /// <param name="pose">Of the first scan, in the frame of the other.</param>
    public static List<Vector2> SeenThrough(FilteredScan scan, in Pose2 pose, FilteredScan by)
    {
        var images = Array.ConvertAll(by.Sweeps, sweep => new RangeImage(sweep.Origin, sweep.Points));
        var transform = new FloatPose2(pose);
        List<Vector2> passed = [];
        foreach (var sweep in scan.Sweeps)
        {
            var normals = sweep.Segments.Normals;
            for (var at = 0; at < normals.Length; at++)
            {
                var point = sweep.Points[at];
                if (normals[at] != Vector2.Zero && IsBeyondReach(point, sweep) && IsPassed(point, normals[at]))
                    passed.Add(point);
            }
        }
        return passed;

        bool IsPassed(Vector2 point, Vector2 normal)
        {
            foreach (var image in images)
                if (image.SeesThrough(transform.Transform(point), transform.Rotate(normal)))
                    return true;
            return false;
        }
    }

    /// <summary>A nearer return may be of whoever carries the robot.</summary>
    public static bool IsBeyondReach(Vector2 point, Sweep sweep) =>
        Vector2.Distance(point, sweep.Origin) > LaserParameters.Default.CoveredRange;
}
