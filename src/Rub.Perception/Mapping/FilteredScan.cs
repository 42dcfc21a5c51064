using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>
/// What is kept of a scan: its returns in the robot's frame, evenly thinned and to the millimetre. So nothing after
/// this knows the laser's beam count, field of view or mount, and a stored outline reads back exactly.
/// </summary>
internal sealed class FilteredScan
{
    /// <summary>In metres. Returns from further away are left out.</summary>
    public const float MaxRange = 50;

    public const float Unit = 0.001f;

    // In metres: returns that are nearer to each other than this become one.
    private const float Spacing = 0.05f;

    // A beam without a return may have met glass or black cloth, so it is taken to have gone no further than this.
    private const float OpenRange = 4;

    // In radians.
    private const double MinBetweenOpenBeams = 0.015;

    private readonly Lazy<LineSegments> walls;

    /// <param name="points">In the order of their beams.</param>
    public FilteredScan(Vector2 origin, Vector2[] points, Vector2[] open)
    {
        Origin = Rounded(origin);
        Points = Array.ConvertAll(points, Rounded);
        NoReturnEnds = Array.ConvertAll(open, Rounded);
        walls = new(() => new(Origin, Points), LazyThreadSafetyMode.PublicationOnly);
    }

    /// <summary>Where the laser is.</summary>
    public Vector2 Origin { get; }

    public Vector2[] Points { get; }

    /// <summary>The ends of some of the beams that had no return.</summary>
    public Vector2[] NoReturnEnds { get; }

    public LineSegments Segments => walls.Value;

    public static FilteredScan Of(LaserScan scan)
    {
        var mount = new FloatPose2(scan.Mount);
        var farthest = double.Min(scan.RangeMax, MaxRange);
        var openEvery = (int)double.Clamp(
            double.Ceiling(MinBetweenOpenBeams / double.Abs(scan.AngleIncrement)), 1, int.MaxValue);
        List<Vector2> points = new(scan.Ranges.Length), open = [];
        for (var beam = 0; beam < scan.Ranges.Length; beam++)
        {
            var (sin, cos) = float.SinCos((float)(scan.AngleMin + beam * scan.AngleIncrement));
            var range = scan.Ranges[beam];
            var direction = new Vector2(cos, sin);
            if (range > 0 && range >= scan.RangeMin && range < farthest)
                points.Add(mount.Transform(range * direction));
            else if (!(range < farthest) && beam % openEvery == 0)
                open.Add(mount.Transform((float)double.Min(OpenRange, 0.8 * farthest) * direction));
        }
        return new(mount.Transform(Vector2.Zero), Thinned(points), [.. open]);
    }

    /// <summary>The same scan in another frame.</summary>
    /// <param name="pose">Of the robot, in that frame.</param>
    public FilteredScan MovedBy(in Pose2 pose)
    {
        var placement = new FloatPose2(pose);
        return new(
            placement.Transform(Origin),
            Array.ConvertAll(Points, placement.Transform),
            Array.ConvertAll(NoReturnEnds, placement.Transform));
    }

    private static Vector2 Rounded(Vector2 point) => Vector2.Round(point / Unit) * Unit;

    private static Vector2[] Thinned(List<Vector2> points)
    {
        List<Vector2> means = new(points.Count);
        for (int first = 0, next; first < points.Count; first = next)
        {
            var sum = points[first];
            for (next = first + 1;
                next < points.Count && Vector2.Distance(points[first], points[next]) < Spacing;
                next++)
                sum += points[next];
            means.Add(sum / (next - first));
        }
        return [.. means];
    }
}
