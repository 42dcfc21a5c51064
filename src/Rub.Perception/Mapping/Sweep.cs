using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>
/// One laser's part of a <see cref="FilteredScan"/>: its returns in the robot's frame, evenly downsampled and to the
/// millimetre.
/// </summary>
internal sealed class Sweep
{
    /// <summary>
    /// In metres. A beam without a return may have met glass or black cloth, so it is taken to have gone no further.
    /// </summary>
    public const float NoReturnRange = 4;

    // In metres: returns that are nearer to each other than this become one.
    private const float Spacing = 0.05f;

    // In radians.
    private const double MinNoReturnAngle = 0.015;

    private readonly Lazy<LineSegments> segments;

    /// <param name="points">In the order of their beams.</param>
    public Sweep(int laser, Vector2 origin, Vector2[] points, Vector2[] noReturnEnds)
    {
        Laser = laser;
        Origin = Rounded(origin);
        Points = Array.ConvertAll(points, Rounded);
        NoReturnEnds = Array.ConvertAll(noReturnEnds, Rounded);
        segments = new(() => new(Origin, Points), LazyThreadSafetyMode.PublicationOnly);
    }

    /// <inheritdoc cref="LaserScan.Laser"/>
    public int Laser { get; }

    /// <summary>Where the laser is.</summary>
    public Vector2 Origin { get; }

    public Vector2[] Points { get; }

    /// <summary>The ends of some of the beams that had no return.</summary>
    public Vector2[] NoReturnEnds { get; }

    public LineSegments Segments => segments.Value;

    /// <param name="robotAt">
    /// The robot's pose as a beam was measured, in the frame that is wanted; null if it stood at the origin.
    /// </param>
    public static Sweep Of(LaserScan scan, Func<int, Pose2>? robotAt = null)
    {
        var mount = new FloatPose2(scan.Mount);
        // The limits are rounded as the ranges are, or a range at one could fall on either side of it.
        var minRange = (float)scan.RangeMin;
        var maxRange = (float)double.Min(scan.RangeMax, FilteredScan.MaxRange);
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
                points.Add(LaserAt(beam).Transform(range * direction));
            else if (beam % noReturnStride == 0)
                noReturnEnds.Add(LaserAt(beam).Transform((float)double.Min(NoReturnRange, 0.8 * maxRange) * direction));
        }
        var origin = LaserAt(scan.Ranges.Length / 2).Transform(Vector2.Zero);
        return new(scan.Laser, origin, Downsampled(points), [.. noReturnEnds]);

        FloatPose2 LaserAt(int beam) => robotAt is null ? mount : new(robotAt(beam) * scan.Mount);
    }

    /// <summary>With its origin and all its points somewhere else.</summary>
    public Sweep Mapped(Converter<Vector2, Vector2> move) =>
        new(Laser, move(Origin), Array.ConvertAll(Points, move), Array.ConvertAll(NoReturnEnds, move));

    /// <returns>Itself, if no point goes.</returns>
    public Sweep Without(Predicate<Vector2> goes) => Array.Exists(Points, goes)
        ? new(Laser, Origin, Array.FindAll(Points, point => !goes(point)), NoReturnEnds)
        : this;

    private static Vector2 Rounded(Vector2 point) => Vector2.Round(point / FilteredScan.Unit) * FilteredScan.Unit;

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
