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
    public double RangeFrom(in Pose2 beam, double farthest)
    {
        var local = origin.Between(beam);
        var x = local.X / resolution;
        var y = local.Y / resolution;
        var column = (int)double.Floor(x);
        var row = (int)double.Floor(y);
        // In cells along the beam: from one edge to the next, and to the first.
        var columnGap = 1 / double.Abs(local.Cos);
        var rowGap = 1 / double.Abs(local.Sin);
        var toColumn = local.Cos == 0 ? columnGap : (local.Cos > 0 ? column + 1 - x : x - column) * columnGap;
        var toRow = local.Sin == 0 ? rowGap : (local.Sin > 0 ? row + 1 - y : y - row) * rowGap;
        for (var range = 0.0; range * resolution < farthest;)
        {
            if (IsWall(column, row))
                return range * resolution;
            if (toColumn < toRow)
            {
                range = toColumn;
                toColumn = toColumn + columnGap;
                column = column + double.Sign(local.Cos);
            }
            else
            {
                range = toRow;
                toRow = toRow + rowGap;
                row = row + double.Sign(local.Sin);
            }
        }
        return double.PositiveInfinity;
    }

    /// <summary>Whether a disc overlaps a wall.</summary>
    public bool Touches(Point2 centre, double radius)
    {
        var (x, y) = 1 / resolution * origin.ToLocal(centre);
        var reach = radius / resolution;
        if (!(x >= 0 && y >= 0 && x <= width && y <= height))
            return true;
        for (var row = (int)double.Floor(y - reach); row <= y + reach; row++)
            for (var column = (int)double.Floor(x - reach); column <= x + reach; column++)
                if (IsWall(column, row) && double.Hypot(Gap(x, column), Gap(y, row)) <= reach)
                    return true;
        return false;

        static double Gap(double place, int cell) => double.Clamp(place, cell, cell + 1) - place;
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
