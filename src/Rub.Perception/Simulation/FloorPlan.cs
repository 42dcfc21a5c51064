using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.Simulation;

/// <summary>A building as square cells, each a wall or free. All beyond its edge is wall.</summary>
/// <param name="origin">The pose of its lower left corner.</param>
/// <param name="isFree">By rows, the lowest first.</param>
internal sealed class FloorPlan(Pose2 origin, double resolution, int width, bool[] isFree)
{
    private readonly int height = isFree.Length / width;

    public FloorPlan(ImportedGrid grid)
        : this(grid.Origin, grid.Resolution, grid.Width, FreeCellsOf(grid))
    {
    }

    /// <summary>Its cells, in the frame of <see cref="Origin"/>.</summary>
    public GridLayout Layout => new(default, resolution, width, height);

    public Pose2 Origin => origin;

    /// <summary>The paths that it was read from, which no result may replace.</summary>
    public ImmutableArray<string> Files { get; set; } = [];

    /// <summary>
    /// How far a beam goes along a pose's x axis; infinity if it meets nothing within so many metres.
    /// </summary>
    public double RangeFrom(in Pose2 beam, double maxRange)
    {
        var local = origin.Between(beam);
        var ray = new GridRay(new(local.X / resolution, local.Y / resolution), new(local.Cos, local.Sin));
        for (; ray.Range * resolution < maxRange; ray.Advance())
            if (IsWall(ray.Column, ray.Row))
                return ray.Range * resolution;
        return double.PositiveInfinity;
    }

    /// <summary>Whether a disc overlaps a wall.</summary>
    public bool Touches(Point2 centre, double radius)
    {
        var (x, y) = 1 / resolution * origin.ToLocal(centre);
        var reach = radius / resolution;
        var isInside = x >= 0 && y >= 0 && x <= width && y <= height;
        if (!isInside)
            return true;
        for (var row = (int)double.Floor(y - reach); row <= y + reach; row++)
            for (var column = (int)double.Floor(x - reach); column <= x + reach; column++)
                if (IsWall(column, row) && double.Hypot(Gap(x, column), Gap(y, row)) <= reach)
                    return true;
        return false;

        static double Gap(double coordinate, int cell) => double.Clamp(coordinate, cell, cell + 1) - coordinate;
    }

    /// <summary>The same anywhere on a straight line after its start.</summary>
    public bool TouchesBetween(Point2 from, Point2 to, double radius)
    {
        var parts = (int)(4 * (to - from).Length / resolution) + 1;
        return Enumerable.Range(1, parts).Any(part => Touches(from + (double)part / parts * (to - from), radius));
    }

    private static bool[] FreeCellsOf(ImportedGrid grid) =>
        Array.ConvertAll(grid.Cells.ToArray(), cell => cell == Occupancy.Free);

    public bool IsWall(int column, int row) =>
        (uint)column >= width || (uint)row >= height || !isFree[row * width + column];
}
