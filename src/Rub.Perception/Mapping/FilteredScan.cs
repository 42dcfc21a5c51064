using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>
/// What is kept of a scan: its returns in the robot's frame, evenly downsampled and to the millimetre. So nothing after
/// this knows the laser's beam count, field of view or mount, and a stored scan reads back exactly.
/// </summary>
internal sealed class FilteredScan
{
    /// <summary>In metres. Returns from further away are left out.</summary>
    public const float MaxRange = 50;

    public const float Unit = 0.001f;

    // In metres: returns that are nearer to each other than this become one.
    private const float Spacing = 0.05f;

    // A beam without a return may have met glass or black cloth, so it is taken to have gone no further than this.
    private const float NoReturnRange = 4;

    // In radians.
    private const double MinNoReturnAngle = 0.015;

    private readonly Lazy<LineSegments> segments;

    /// <param name="points">In the order of their beams.</param>
    public FilteredScan(Vector2 origin, Vector2[] points, Vector2[] noReturnEnds)
    {
        Origin = Rounded(origin);
        Points = Array.ConvertAll(points, Rounded);
        NoReturnEnds = Array.ConvertAll(noReturnEnds, Rounded);
        segments = new(() => new(Origin, Points), LazyThreadSafetyMode.PublicationOnly);
    }

    /// <summary>Where the laser is.</summary>
    public Vector2 Origin { get; }

    public Vector2[] Points { get; }

    /// <summary>The ends of some of the beams that had no return.</summary>
    public Vector2[] NoReturnEnds { get; }

    public LineSegments Segments => segments.Value;

    public static FilteredScan Of(LaserScan scan)
    {
        var mount = new FloatPose2(scan.Mount);
        // The limits are rounded as the ranges are, or a range at one could fall on either side of it.
        var minRange = (float)scan.RangeMin;
        var maxRange = (float)double.Min(scan.RangeMax, MaxRange);
        var beamsApart = double.Ceiling(MinNoReturnAngle / double.Abs(scan.AngleIncrement));
        var noReturnStride = (int)double.Clamp(beamsApart, 1, int.MaxValue);
        List<Vector2> points = new(scan.Ranges.Length), noReturnEnds = [];
        for (var beam = 0; beam < scan.Ranges.Length; beam++)
        {
            var (sin, cos) = float.SinCos((float)(scan.AngleMin + beam * scan.AngleIncrement));
            var direction = new Vector2(cos, sin);
            var range = scan.Ranges[beam];
            // Such a beam may be masked, or have met something that touches the robot.
            if (float.IsNaN(range) || range <= 0 || range < minRange)
                continue;
            if (range < maxRange)
                points.Add(mount.Transform(range * direction));
            else if (beam % noReturnStride == 0)
                noReturnEnds.Add(mount.Transform((float)double.Min(NoReturnRange, 0.8 * maxRange) * direction));
        }
        return new(mount.Transform(Vector2.Zero), Downsampled(points), [.. noReturnEnds]);
    }

    /// <summary>The same scan in another frame.</summary>
    /// <param name="pose">Of the robot, in that frame.</param>
    public FilteredScan MovedBy(in Pose2 pose)
    {
        var transform = new FloatPose2(pose);
        return new(
            transform.Transform(Origin),
            Array.ConvertAll(Points, transform.Transform),
            Array.ConvertAll(NoReturnEnds, transform.Transform));
    }

    private static Vector2 Rounded(Vector2 point) => Vector2.Round(point / Unit) * Unit;

    private static Vector2[] Downsampled(List<Vector2> points)
    {
        List<Vector2> means = new(points.Count);
        var next = 0;
        while (next < points.Count)
        {
            var first = next++;
            var sum = points[first];
            while (next < points.Count && Vector2.Distance(points[first], points[next]) < Spacing)
                sum += points[next++];
            means.Add(sum / (next - first));
        }
        return [.. means];
    }
}
