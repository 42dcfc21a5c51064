using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.Simulation;

/// <summary>The cells of a floor plan that a round robot could drive over, from its starts.</summary>
internal static class ReachableFloor
{
    /// <param name="boundary">The corners of a polygon that it stays in; empty for none.</param>
    /// <returns>By rows.</returns>
    public static bool[] Of(FloorPlan plan, IEnumerable<Point2> starts, double radius, ImmutableArray<Point2> boundary)
    {
        var layout = plan.Layout;
        var reach = (int)double.Ceiling(radius / layout.Resolution) + 1;
        var around =
            from up in Enumerable.Range(-reach, 2 * reach + 1)
            from across in Enumerable.Range(-reach, 2 * reach + 1)
            select (Across: across, Up: up);
        // Those that the robot overlaps when it stands in the middle of a cell, as FloorPlan.Touches has it.
        var body = around.Where(cell => double.Hypot(Gap(cell.Across), Gap(cell.Up)) <= radius).ToArray();
        var within = boundary.IsEmpty ? null : new Zone(ZoneKind.Free, boundary);

        var isFloor = new bool[layout.Width * layout.Height];
        var wasTried = new bool[isFloor.Length];
        // A start may be nearer to a wall than the middle of its cell.
        var open = new Stack<(int Column, int Row)>(
            from start in starts
            let cell = layout.CellOf(plan.Origin.ToLocal(start))
            from near in Enumerable.Range(0, 9)
            select (cell.Column + near % 3 - 1, cell.Row + near / 3 - 1));
        while (open.TryPop(out var cell))
        {
            var (column, row) = cell;
            if (plan.IsWall(column, row) || wasTried[row * layout.Width + column])
                continue;
            wasTried[row * layout.Width + column] = true;
            if (!Fits(column, row))
                continue;
            foreach (var (across, up) in body)
                isFloor[(row + up) * layout.Width + column + across] = true;
            for (var near = 0; near < 9; near++)
                open.Push((column + near % 3 - 1, row + near / 3 - 1));
        }
        return isFloor;

        double Gap(int cells) => double.Max(0, int.Abs(cells) - 0.5) * layout.Resolution;

        bool Fits(int column, int row)
        {
            foreach (var (across, up) in body)
                if (plan.IsWall(column + across, row + up))
                    return false;
            return within?.Contains(plan.Origin.ToWorld(layout.CentreOf(column, row))) != false;
        }
    }
}
