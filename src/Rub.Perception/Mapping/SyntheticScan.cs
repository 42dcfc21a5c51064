using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>
/// What a laser would see from a place in an imported grid. With such scans a robot is found and tracked in that grid
/// as in any saved map.
/// </summary>
internal static class SyntheticScan
{
    private const int Beams = 720;

    // In cells: returns this near to each other are averaged, which takes the steps out of a slanting wall.
    private const double Smoothing = 2.5;

    private static readonly Point2[] Directions =
    [
        .. Enumerable.Range(0, Beams)
            .Select(beam => double.SinCos(double.Tau * (beam + 0.5) / Beams))
            .Select(direction => new Point2(direction.Cos, direction.Sin)),
    ];

    private static GridParameters Parameters => GridParameters.Default;

    /// <param name="viewpoint">In cells.</param>
    public static PosedScan Cast(ImportedGrid grid, Point2 viewpoint)
    {
        Point2[] surfaces = [.. Directions.Select(beam => SurfaceAlong(grid, viewpoint, beam)).OfType<Point2>()];
        List<Vector2> points = [];
        for (var at = 0; at < surfaces.Length; at++)
        {
            var (x, y) = grid.Resolution * (Smoothed(surfaces, at) - viewpoint);
            var point = new Vector2((float)x, (float)y);
            if (points.Count == 0 || Vector2.Distance(points[^1], point) >= Sweep.Spacing)
                points.Add(point);
        }
        var position = grid.PointAt(viewpoint.X, viewpoint.Y);
        return new(new(Vector2.Zero, [.. points], []), new(position.X, position.Y, grid.Origin.Heading));
    }

    /// <returns>Null if the beam leaves the known floor, or meets nothing.</returns>
    private static Point2? SurfaceAlong(ImportedGrid grid, Point2 from, Point2 direction)
    {
        var maxRange = Parameters.SyntheticRange / grid.Resolution;
        var maxUnknown = Parameters.MaxUnknownGap / grid.Resolution;
        var unknown = 0;
        for (var ray = new GridRay(from, direction); ray.Range < maxRange && unknown <= maxUnknown; ray.Advance())
        {
            var cell = grid[ray.Column, ray.Row];
            if (cell == Occupancy.Occupied)
            {
                var inwards = new Point2(ray.LastStep.Across, ray.LastStep.Up);
                return from + ray.Range * direction + DepthAt(grid, ray) * inwards;
            }
            unknown = cell == Occupancy.Unknown ? unknown + 1 : 0;
        }
        return null;
    }

    /// <summary>
    /// How far behind the face of a wall's first cell its surface lies. A mapper marks the cells that returns fell in,
    /// so it is in the middle of a thin band. Of a solid wall, or one with two sides, only the first cell tells.
    /// </summary>
    private static double DepthAt(ImportedGrid grid, in GridRay ray)
    {
        var (across, up) = ray.LastStep;
        for (var depth = 1; depth * grid.Resolution <= Parameters.MaxNoiseBand; depth++)
        {
            var behind = grid[ray.Column + depth * across, ray.Row + depth * up];
            if (behind == Occupancy.Unknown)
                return depth / 2.0;
            if (behind == Occupancy.Free)
                break;
        }
        return 0.5;
    }

    /// <summary>With as many neighbours on one side as on the other, so that the end of a wall stays.</summary>
    private static Point2 Smoothed(Point2[] points, int at)
    {
        var sum = points[at];
        var reach = 1;
        for (; IsNear(at - reach) && IsNear(at + reach); reach++)
            sum += points[at - reach] + points[at + reach];
        return 1.0 / (2 * reach - 1) * sum;

        bool IsNear(int other) => (uint)other < points.Length && (points[other] - points[at]).Length <= Smoothing;
    }
}
