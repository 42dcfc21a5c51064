using System.Runtime.InteropServices;
using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>A piece of the floor that is guessed to lie beyond a frontier.</summary>
/// <param name="Point">In it, and near its middle.</param>
/// <param name="Area">In square metres.</param>
/// <param name="Edge">The nearest point of the frontier.</param>
/// <param name="Frontier">The number of that frontier.</param>
internal readonly record struct Patch(Point2 Point, double Area, Point2 Edge, int Frontier)
{
    public double Depth => (Point - Edge).Length;
}

/// <summary>The frontiers of a grid, and the floor that is guessed beyond them, which it draws into the grid.</summary>
internal sealed class FloorGuess
{
    // In squares: a shorter frontier is a gap in a wall that was seen from afar, and no robot would fit through it.
    private const int MinFrontierCells = 3;

    // In squares: the side of a patch near a frontier, and of one further off.
    private const int ShallowSide = 3, DeepSide = 6;

    private readonly FloorGrid grid;
    private readonly List<Frontier> frontiers = [];

    // In the order in which the flood came to them: each square, that of the frontier, and the frontier's number.
    private readonly List<(int Cell, int Edge, int Frontier)> flooded = [];

    /// <param name="depth">In metres: how far the guess goes.</param>
    /// <param name="extendsWalls">If not, only the walls that were seen bound it.</param>
    public FloorGuess(FloorGrid grid, double depth, bool extendsWalls)
    {
        this.grid = grid;
        List<int> edge = [];
        for (var cell = 0; cell < grid.Cells.Length; cell++)
            if (grid.IsFrontier(cell))
                edge.Add(cell);
        if (extendsWalls)
            WallExtension.Draw(grid, edge);
        FindFrontiers(edge.FindAll(grid.IsFrontier));
        Flood(depth);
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

    private void Flood(double depth)
    {
        for (var at = 0; at < flooded.Count; at++)
        {
            var (cell, edge, frontier) = flooded[at];
            if ((grid.CentreOf(cell) - grid.CentreOf(edge)).Length >= depth)
                continue;
            foreach (var step in grid.Sides)
                if (grid.Cells[cell + step] == Floor.Unknown)
                {
                    grid.Cells[cell + step] = Floor.Guessed;
                    flooded.Add((cell + step, edge, frontier));
                }
        }
    }

    /// <summary>By a lattice, so that the patches stay where they are from one choice to the next.</summary>
    private IEnumerable<Patch> Sample()
    {
        Dictionary<(int Block, int Side, int Frontier), List<int>> blocks = [];
        foreach (var (at, (cell, edge, frontier)) in flooded.Index())
        {
            var isShallow = (grid.CentreOf(cell) - grid.CentreOf(edge)).Length <= Parameters.ShallowDepth;
            var side = isShallow ? ShallowSide : DeepSide;
            var key = (grid.BlockOf(cell, side), side, frontier);
            (CollectionsMarshal.GetValueRefOrAddDefault(blocks, key, out _) ??= []).Add(at);
        }
        foreach (var members in blocks.Values)
        {
            var (cell, edge, frontier) =
                flooded[members[Middle(members.ConvertAll(at => grid.CentreOf(flooded[at].Cell)))]];
            yield return new(grid.CentreOf(cell), members.Count * grid.CellArea, grid.CentreOf(edge), frontier);
        }
    }
}
