using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>A building as square cells, each a wall or free. All beyond its edge is wall.</summary>
/// <param name="origin">The pose of its lower left corner.</param>
/// <param name="isFree">By rows, the lowest first.</param>
internal sealed class FloorPlan(Pose2 origin, double resolution, int width, bool[] isFree)
{
    private readonly int height = isFree.Length / width;

    /// <summary>The paths that it was read from, which no result may replace.</summary>
    public ImmutableArray<string> Files { get; set; } = [];

    /// <summary>
    /// How far a beam goes along a pose's x axis; infinity if it meets nothing within so many metres.
    /// </summary>
    public double RangeFrom(in Pose2 beam, double maxRange)
    {
        var local = origin.Between(beam);
        var x = local.X / resolution;
        var y = local.Y / resolution;
        var column = (int)double.Floor(x);
        var row = (int)double.Floor(y);
        // In cells along the beam: from one edge to the next, and to the first.
        var columnGap = 1 / double.Abs(local.Cos);
        var rowGap = 1 / double.Abs(local.Sin);
        var toColumn = ToEdge(x, column, local.Cos) * columnGap;
        var toRow = ToEdge(y, row, local.Sin) * rowGap;
        for (var range = 0.0; range * resolution < maxRange;)
        {
            if (IsWall(column, row))
                return range * resolution;
            if (toColumn < toRow)
            {
                range = toColumn;
                toColumn += columnGap;
                column += double.Sign(local.Cos);
            }
            else
            {
                range = toRow;
                toRow += rowGap;
                row += double.Sign(local.Sin);
            }
        }
        return double.PositiveInfinity;

        // A beam along the other axis has an infinite gap, which zero would turn into NaN.
        static double ToEdge(double coordinate, int cell, double direction) => direction switch
        {
            0 => 1,
            > 0 => cell + 1 - coordinate,
            _ => coordinate - cell,
        };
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

    private bool IsWall(int column, int row) =>
        (uint)column >= width || (uint)row >= height || !isFree[row * width + column];
}
