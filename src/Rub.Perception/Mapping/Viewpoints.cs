using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>Chooses places on an imported grid's floor that together see all of its walls. They are in cells.</summary>
internal static class Viewpoints
{
    // A large floor's viewpoints are spread until an open one would have about so many.
    private const int UsualCount = 2000;

    private static GridParameters Parameters => GridParameters.Default;

    /// <summary>The roomiest first. A place is passed over only if a chosen one is near, and in sight.</summary>
    public static IEnumerable<Point2> Of(ImportedGrid grid)
    {
        var candidates = ClearestCells(grid);
        var spread = SquareSide(grid) * grid.Resolution * double.Sqrt((double)candidates.Count / UsualCount);
        var metres = double.Clamp(spread, Parameters.MinViewpointSpacing, Parameters.MaxViewpointSpacing);
        var spacing = metres / grid.Resolution;
        Dictionary<(int, int), ImmutableList<Point2>> chosen = [];
        foreach (var (place, _) in candidates.OrderByDescending(candidate => candidate.Clearance))
        {
            var square = (X: (int)(place.X / spacing), Y: (int)(place.Y / spacing));
            var near = Enumerable.Range(0, 9)
                .SelectMany(at => chosen.GetValueOrDefault((square.X - 1 + at % 3, square.Y - 1 + at / 3), []));
            if (near.Any(other => (other - place).Length < spacing && IsInSight(grid, place, other)))
                continue;
            chosen[square] = chosen.GetValueOrDefault(square, []).Add(place);
            yield return place;
        }
    }

    private static int SquareSide(ImportedGrid grid) =>
        (int)double.Ceiling(Parameters.ViewpointSquare / grid.Resolution);

    private static bool IsInSight(ImportedGrid grid, Point2 from, Point2 to)
    {
        var distance = (to - from).Length;
        for (var ray = new GridRay(from, 1 / distance * (to - from)); ray.Range < distance; ray.Advance())
            if (grid[ray.Column, ray.Row] != Occupancy.Free)
                return false;
        return true;
    }

    /// <summary>One for each square that has room.</summary>
    private static List<(Point2 Place, int Clearance)> ClearestCells(ImportedGrid grid)
    {
        var clearances = Clearances(grid);
        var side = SquareSide(grid);
        List<(Point2, int)> clearest = [];
        for (var bottom = 0; bottom < grid.Height; bottom += side)
            for (var left = 0; left < grid.Width; left += side)
            {
                var best = (Place: default(Point2), Clearance: 0);
                for (var row = bottom; row < int.Min(bottom + side, grid.Height); row++)
                    for (var column = left; column < int.Min(left + side, grid.Width); column++)
                        if (clearances[row * grid.Width + column] > best.Clearance)
                            best = (new(column + 0.5, row + 0.5), clearances[row * grid.Width + column]);
                if (best.Clearance * grid.Resolution >= Parameters.MinViewpointClearance)
                    clearest.Add(best);
            }
        return clearest;
    }

    /// <summary>Each cell's city-block distance from the nearest that is not free, in two passes.</summary>
    private static byte[] Clearances(ImportedGrid grid)
    {
        var clearances = new byte[grid.Cells.Length];
        for (var row = 0; row < grid.Height; row++)
            for (var column = 0; column < grid.Width; column++)
                if (grid[column, row] == Occupancy.Free)
                    clearances[row * grid.Width + column] = byte.CreateSaturating(Beyond(column, row, -1));
        for (var row = grid.Height - 1; row >= 0; row--)
            for (var column = grid.Width - 1; column >= 0; column--)
                clearances[row * grid.Width + column] = (byte)int.Min(At(column, row), Beyond(column, row, 1));
        return clearances;

        int Beyond(int column, int row, int step) => 1 + int.Min(At(column + step, row), At(column, row + step));

        int At(int column, int row) =>
            (uint)column < grid.Width && (uint)row < grid.Height ? clearances[row * grid.Width + column] : 0;
    }
}
