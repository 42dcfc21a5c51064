using System.Numerics;
using MathNet.Numerics.Statistics;

namespace Rub.Perception.Mapping;

/// <summary>
/// The straight segments of a scan, found by iterative end-point fit. A point gets the normal of its whole segment:
/// normals from a few neighbours are so noisy that a bare corridor would seem to say how far along it the robot is.
/// </summary>
internal sealed class LineSegments
{
    // In metres.
    private const float MinTolerance = 0.04f, MaxTolerance = 0.15f, MinLength = 0.12f;

    // Of the angle between a beam and a normal. Returns that line up along a beam are its own smear across an edge.
    private const float MinCosine = 0.04f;

    private readonly Vector2 origin;
    private readonly Vector2[] points;

    // For each point: how many the segment has that gave it its normal.
    private readonly int[] support;

    public LineSegments(Vector2 origin, Vector2[] points)
    {
        this.origin = origin;
        this.points = points;
        support = new int[points.Length];
        Normals = new Vector2[points.Length];
        var tolerance = Tolerance();
        var segments = Runs();
        while (segments.TryPop(out var segment))
        {
            if (segment.Last - segment.First < 2)
                continue;
            if (Corner(segment.First, segment.Last, tolerance) is { } corner)
            {
                segments.Push((segment.First, corner));
                segments.Push((corner, segment.Last));
            }
            else
                Fit(segment.First, segment.Last);
        }
    }

    /// <summary>For each point: a unit vector that faces the laser, or zero if the point is on no wall.</summary>
    public Vector2[] Normals { get; }

    /// <summary>Whether a point and the next are on one wall.</summary>
    public bool Joins(int point) =>
        point + 1 < Normals.Length && Normals[point] != Vector2.Zero && Normals[point] == Normals[point + 1];

    private static float Cross(Vector2 a, Vector2 b) => a.X * b.Y - a.Y * b.X;

    /// <summary>
    /// Follows the laser's noise, which shows in how far a point is from the line between its neighbours.
    /// </summary>
    private float Tolerance()
    {
        if (points.Length < 3)
            return MinTolerance;
        var offsets = new float[points.Length - 2];
        for (var at = 0; at < offsets.Length; at++)
        {
            var chord = points[at + 2] - points[at];
            offsets[at] = float.Abs(Cross(chord, points[at + 1] - points[at])) / (chord.Length() + FilteredScan.Unit);
        }
        var median = ArrayStatistics.OrderStatisticInplace(offsets, offsets.Length / 2 + 1);
        return float.Clamp(6 * median, MinTolerance, MaxTolerance);
    }

    /// <summary>The points between gaps that no wall would leave, however obliquely it is seen.</summary>
    private Stack<(int First, int Last)> Runs()
    {
        Stack<(int, int)> runs = new(points.Length / 4);
        for (int first = 0, next = 1; next <= points.Length; next++)
        {
            if (next < points.Length && Gap(next - 1) < 0.2f + 0.25f * Vector2.Distance(origin, points[next]))
                continue;
            runs.Push((first, next - 1));
            first = next;
        }
        return runs;
    }

    private float Gap(int point) => Vector2.Distance(points[point], points[point + 1]);

    /// <returns>The point that is furthest from the line between two; null if all are on it.</returns>
    private int? Corner(int first, int last, float tolerance)
    {
        var chord = points[last] - points[first];
        var squaredLength = chord.LengthSquared() + FilteredScan.Unit * FilteredScan.Unit;
        var furthest = tolerance * tolerance;
        int? corner = null;
        for (var at = first + 1; at < last; at++)
        {
            var from = points[at] - points[first];
            var along = float.ClampNative(Vector2.Dot(from, chord) / squaredLength, 0, 1);
            var offset = (from - along * chord).LengthSquared();
            if (offset > furthest)
            {
                corner = at;
                furthest = offset;
            }
        }
        return corner;
    }

    private void Fit(int first, int last)
    {
        // An end far from the rest lies on something else, and is in line by chance.
        while (last - first >= 2 && Gap(first) > 0.1f + 3 * Gap(first + 1))
            first++;
        while (last - first >= 2 && Gap(last - 1) > 0.1f + 3 * Gap(last - 2))
            last--;
        var count = last - first + 1;
        if (count < 3 || Vector2.Distance(points[first], points[last]) < MinLength)
            return;

        var segment = points.AsSpan(first, count);
        var mean = Vector2.Zero;
        foreach (var point in segment)
            mean += point / count;
        float xx = 0, xy = 0, yy = 0;
        foreach (var point in segment)
        {
            float x = point.X - mean.X, y = point.Y - mean.Y;
            xx += x * x;
            xy += x * y;
            yy += y * y;
        }
        var (sin, cos) = float.SinCos(float.Atan2(2 * xy, xx - yy) / 2);
        var facing = Vector2.Dot(new(-sin, cos), Vector2.Normalize(origin - mean));
        if (float.Abs(facing) < MinCosine || float.IsNaN(facing))
            return;
        for (var at = first; at <= last; at++)
            if (support[at] < count)
            {
                support[at] = count;
                Normals[at] = float.Sign(facing) * new Vector2(-sin, cos);
            }
    }
}
