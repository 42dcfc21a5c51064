using System.Numerics;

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

    /// <summary>In metres: returns that are nearer to each other than this become one.</summary>
    public const float Spacing = 0.05f;

    /// <summary>In metres: returns on one wall that are no further apart are joined in a grid.</summary>
    public const float MaxGap = 0.5f;

    // In radians.
    private const double MinNoReturnAngle = 0.015;

    /// <param name="points">In the order of their beams.</param>
    public Sweep(int laser, Vector2 origin, Vector2[] points, Vector2[] noReturnEnds)
    {
        Laser = laser;
        Origin = Rounded(origin);
        Points = Array.ConvertAll(points, Rounded);
        NoReturnEnds = Array.ConvertAll(noReturnEnds, Rounded);
        OnRobot = Points;
    }

    /// <inheritdoc cref="LaserScan.Laser"/>
    public int Laser { get; }

    /// <summary>Where the laser is.</summary>
    public Vector2 Origin { get; }

    public Vector2[] Points { get; }

    /// <summary>Each point before deskewing, if the sweep is fresh from its scan; or else the same.</summary>
    public Vector2[] OnRobot { get; private init; }

    /// <summary>The ends of some of the beams that had no return.</summary>
    public Vector2[] NoReturnEnds { get; }

    /// <summary>Threads that race here make equal ones.</summary>
    public LineSegments Segments => field ??= new(Origin, Points);

    /// <summary><see cref="NoReturnRange"/> for a laser that reaches so many metres.</summary>
    public static double NoReturnRangeOf(double maxRange) => double.Min(NoReturnRange, 0.8 * maxRange);

    /// <summary>As if all its beams were measured at once.</summary>
    public static Sweep Of(LaserScan scan) => Of(scan, []);

    /// <param name="path">
    /// The robot's poses at evenly spaced beams from the first to the last, in the frame that is wanted: at least two.
    /// Empty if it stood at the origin.
    /// </param>
    public static Sweep Of(LaserScan scan, FloatPose2[] path)
    {
        var mount = new FloatPose2(scan.Mount);
        // The limits are rounded as the ranges are, or a range at one could fall on either side of it.
        var minRange = (float)scan.RangeMin;
        var maxRange = (float)double.Min(scan.RangeMax, FilteredScan.MaxRange);
        var beamsApart = double.Ceiling(MinNoReturnAngle / double.Abs(scan.AngleIncrement));
        var noReturnStride = (int)double.Clamp(beamsApart, 1, int.MaxValue);
        var noReturnRange = (float)NoReturnRangeOf(maxRange);
        var posesInBeam = (path.Length - 1f) / int.Max(1, scan.Ranges.Length - 1);
        List<Vector2> points = new(scan.Ranges.Length), noReturnEnds = [];
        List<int> beams = new(scan.Ranges.Length);
        var directions = Fan.Of(scan).Directions();
        for (var beam = 0; beam < scan.Ranges.Length; beam++)
        {
            var direction = directions[beam];
            var range = scan.Ranges[beam];
            // Such a beam may be masked, or have met something that touches the robot.
            if (float.IsNaN(range) || range <= 0 || range < minRange)
                continue;
            if (range < maxRange)
            {
                points.Add(mount.Transform(range * direction));
                beams.Add(beam);
            }
            else if (beam % noReturnStride == 0)
                noReturnEnds.Add(Moved(mount.Transform(noReturnRange * direction), beam));
        }

        var origin = Moved(mount.Transform(Vector2.Zero), scan.Ranges.Length / 2f);
        var onRobot = Downsampled(points, beams, out var meanBeams);
        if (path.Length == 0)
            return new(scan.Laser, origin, onRobot, [.. noReturnEnds]);
        var deskewed = new Vector2[onRobot.Length];
        for (var at = 0; at < deskewed.Length; at++)
            deskewed[at] = Moved(onRobot[at], meanBeams[at]);
        return new(scan.Laser, origin, deskewed, [.. noReturnEnds]) { OnRobot = onRobot };

        Vector2 Moved(Vector2 point, float beam)
        {
            if (path.Length == 0)
                return point;
            var before = int.Min((int)(beam * posesInBeam), path.Length - 2);
            var fraction = beam * posesInBeam - before;
            return Vector2.Lerp(path[before].Transform(point), path[before + 1].Transform(point), fraction);
        }
    }

    /// <summary>With its origin and all its points somewhere else.</summary>
    public Sweep Mapped(Converter<Vector2, Vector2> move) =>
        new(Laser, move(Origin), Array.ConvertAll(Points, move), Array.ConvertAll(NoReturnEnds, move));

    /// <param name="goes">Is given a point's number.</param>
    /// <returns>Itself, if no point goes.</returns>
    public Sweep Without(Predicate<int> goes)
    {
        var first = 0;
        while (first < Points.Length && !goes(first))
            first++;
        if (first == Points.Length)
            return this;
        return new(Laser, Origin, [.. Points.Where((_, at) => at < first || (at > first && !goes(at)))], NoReturnEnds);
    }

    /// <summary>As it would be read back from the store.</summary>
    public Sweep AsStored() => OnRobot == Points ? this : new(Laser, Origin, Points, NoReturnEnds);

    public static Vector2 Rounded(Vector2 point) => Vector2.Round(point / FilteredScan.Unit) * FilteredScan.Unit;

    /// <summary>The next point, if a wall runs on to that; or else this one.</summary>
    public Vector2 JoinedEnd(int point)
    {
        var isJoined = Segments.Joins(point) && Vector2.Distance(Points[point], Points[point + 1]) <= MaxGap;
        return Points[isJoined ? point + 1 : point];
    }

    /// <summary>A beam that grazes a wall stops short of it, or it would wear the wall away.</summary>
    /// <param name="margin">In metres from the wall.</param>
    /// <returns>Null if the laser itself is that near.</returns>
    public Vector2? FreeEnd(int point, float margin)
    {
        var beam = Points[point] - Origin;
        var normal = Segments.Normals[point];
        var range = beam.Length();
        var depth = normal == Vector2.Zero ? range : float.Max(float.Abs(Vector2.Dot(beam, normal)), 0.05f * range);
        var fraction = 1 - margin / depth;
        return fraction > 0 ? Origin + fraction * beam : null;
    }

    /// <summary>Of the beams that are worth tracing through cells of this side.</summary>
    public ReadOnlySpan<Vector2> FreeEnds(float side)
    {
        var ends = new Vector2[Points.Length];
        var count = 0;
        for (int at = 0, traced = -1; at < Points.Length; at++)
        {
            // A beam that ends within a cell of the last would cross the same cells.
            var repeatsLast = traced >= 0 && Vector2.Distance(Points[traced], Points[at]) < 0.8f * side;
            if (repeatsLast || FreeEnd(at, side) is not { } end)
                continue;
            ends[count++] = end;
            traced = at;
        }
        return ends.AsSpan(0, count);
    }

    /// <param name="beams">Each point's.</param>
    /// <param name="meanBeams">For each mean, the middle of its points' beams.</param>
    private static Vector2[] Downsampled(List<Vector2> points, List<int> beams, out List<float> meanBeams)
    {
        meanBeams = new(points.Count);
        List<Vector2> means = new(points.Count);
        var next = 0;
        while (next < points.Count)
        {
            var first = next++;
            var sum = points[first];
            while (next < points.Count && Vector2.Distance(points[first], points[next]) < Spacing)
                sum += points[next++];
            meanBeams.Add((beams[first] + beams[next - 1]) / 2f);
            means.Add(sum / (next - first));
        }
        return [.. means];
    }
}
