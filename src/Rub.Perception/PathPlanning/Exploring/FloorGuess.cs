using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>A piece of the floor that is guessed to lie beyond a frontier.</summary>
/// <param name="Point">In it, and near its middle.</param>
/// <param name="Area">In square metres, as expected: what is behind a guessed wall counts in part.</param>
/// <param name="Edge">The nearest point of the frontier.</param>
/// <param name="Frontier">The number of that frontier.</param>
internal readonly record struct Patch(Point2 Point, double Area, Point2 Edge, int Frontier)
{
    /// <summary>The guess ends here, and no wall does: there may be any amount of floor beyond.</summary>
    public bool IsOpen { get; init; }

    public double Depth => (Point - Edge).Length;
}

/// <summary>The frontiers of a grid, and the floor that is guessed beyond them, which it draws into the grid.</summary>
internal sealed class FloorGuess
{
    // In squares: a shorter frontier is a gap in a wall that was seen from afar, and no robot would fit through it.
    private const int MinFrontierCells = 3;

    // In squares.
    private const int PatchSide = 3;

    // The chance that a guessed wall has a door, or is not there.
    private const double WrongWallChance = 0.3;

    private readonly FloorGrid grid;
    private readonly List<Frontier> frontiers = [];

    // In the order in which the flood came to them: each square, that of the frontier, and the frontier's number.
    private readonly List<(int Cell, int Edge, int Frontier)> flooded = [];

    // So many of those it came to without passing a guessed wall.
    private readonly int beforeWalls;

    /// <param name="extendsWalls">If not, only the walls that were seen bound the floor.</param>
    public FloorGuess(FloorGrid grid, bool extendsWalls)
    {
        this.grid = grid;
        List<int> edge = [];
        for (var cell = 0; cell < grid.Cells.Length; cell++)
            if (grid.IsFrontier(cell))
                edge.Add(cell);
        var walls = extendsWalls ? WallExtension.Of(grid, edge) : [];
        FindFrontiers(edge);
        Flood(walls);
        beforeWalls = flooded.Count;
        Flood([]);
        Patches = [.. Sample()];
    }

    public IReadOnlyList<Frontier> Frontiers => frontiers;

    public ImmutableArray<Patch> Patches { get; }

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    private void FindFrontiers(List<int> edge)
    {
        var left = edge.ToHashSet();
        foreach (var first in edge)
        {
            if (!left.Remove(first))
                continue;
            List<int> joined = [first];
            for (var at = 0; at < joined.Count; at++)
                foreach (var step in grid.Around)
                    if (left.Remove(joined[at] + step))
                        joined.Add(joined[at] + step);
            if (joined.Count < MinFrontierCells)
                continue;
            foreach (var cell in joined)
            {
                flooded.Add((cell, cell, frontiers.Count));
                grid.Cells[cell] = Floor.Guessed;
            }
            var middle = joined[Middle(joined.ConvertAll(grid.CentreOf))];
            frontiers.Add(new(grid.CentreOf(middle), joined.Count * grid.Layout.Resolution, null));
        }
    }

    private static int Middle(List<Point2> points)
    {
        var mean = 1.0 / points.Count * points.Aggregate((sum, point) => sum + point);
        return points.Index().MinBy(one => (one.Item - mean).Length).Index;
    }

    /// <param name="walls">It does not enter these squares, nor go on from them.</param>
    private void Flood(HashSet<int> walls)
    {
        for (var at = 0; at < flooded.Count; at++)
        {
            var (cell, edge, frontier) = flooded[at];
            if (IsAtFullDepth(at) || walls.Contains(cell))
                continue;
            foreach (var step in grid.Sides)
                if (grid.Cells[cell + step] == Floor.Unknown && !walls.Contains(cell + step))
                {
                    grid.Cells[cell + step] = Floor.Guessed;
                    flooded.Add((cell + step, edge, frontier));
                }
        }
    }

    private bool IsAtFullDepth(int at) =>
        (grid.CentreOf(flooded[at].Cell) - grid.CentreOf(flooded[at].Edge)).Length >= Parameters.GuessDepth;

    /// <summary>Whether the guess ends at a square with the unknown beside it, and no wall.</summary>
    private bool GoesOn(int at)
    {
        var cell = flooded[at].Cell;
        return IsAtFullDepth(at)
            && Array.TrueForAll(grid.Around, step => grid.Cells[cell + step] != Floor.Wall)
            && Array.Exists(grid.Sides, step => grid.Cells[cell + step] == Floor.Unknown);
    }

    /// <summary>By a lattice, so that the patches stay where they are from one choice to the next.</summary>
    private IEnumerable<Patch> Sample()
    {
        var blocks = Enumerable.Range(0, flooded.Count)
            .GroupBy(at => (grid.BlockOf(flooded[at].Cell, PatchSide), flooded[at].Frontier, at < beforeWalls));
        foreach (var block in blocks)
        {
            var members = block.ToList();
            var isLikely = members[0] < beforeWalls;
            var (cell, edge, frontier) =
                flooded[members[Middle(members.ConvertAll(at => grid.CentreOf(flooded[at].Cell)))]];
            var area = members.Count * grid.CellArea * (isLikely ? 1 : WrongWallChance);
            yield return new(grid.CentreOf(cell), area, grid.CentreOf(edge), frontier)
            {
                IsOpen = isLikely && members.Exists(GoesOn),
            };
        }
    }
}
