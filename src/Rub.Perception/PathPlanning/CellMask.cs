using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>Some cells of the planning grid, a bit for each. A tile that has none takes no room.</summary>
/// <param name="layout">It is whole tiles wide and high.</param>
internal sealed class CellMask(GridLayout layout)
{
    private const int Side = DistanceTile.Side;

    private readonly Dictionary<int, ulong[]> tiles = [];

    public bool IsEmpty => tiles.Count == 0;

    /// <summary>The numbers of those in which it has cells.</summary>
    public IEnumerable<int> Tiles => tiles.Keys;

    public static CellMask Of(IEnumerable<Zone> zones, GridLayout layout)
    {
        var mask = new CellMask(layout);
        foreach (var run in zones.SelectMany(zone => ZoneMask.CellsOf(zone, layout)))
            mask.Add(run);
        return mask;
    }

    public void Add(Point2 point)
    {
        var (column, row) = layout.CellOf(point);
        if ((uint)column < layout.Width && (uint)row < layout.Height)
            Add(new CellRun(row, column, column));
    }

    public bool Contains(Point2 point)
    {
        var (column, row) = layout.CellOf(point);
        return (uint)column < layout.Width
            && (uint)row < layout.Height
            && tiles.TryGetValue(TileOf(column, row), out var rows)
            && (rows[row % Side] >> column % Side & 1) != 0;
    }

    /// <summary>Sets its bits in the rows of one tile.</summary>
    public void AddTo(Span<ulong> rows, int tile)
    {
        if (tiles.TryGetValue(tile, out var own))
            for (var row = 0; row < Side; row++)
                rows[row] |= own[row];
    }

    private int TileOf(int column, int row) => row / Side * (layout.Width / Side) + column / Side;

    private void Add(CellRun run)
    {
        for (var first = run.First; first <= run.Last; first += Side - first % Side)
        {
            var count = int.Min(run.Last - first + 1, Side - first % Side);
            var tile = TileOf(first, run.Row);
            if (!tiles.TryGetValue(tile, out var rows))
                tiles[tile] = rows = new ulong[Side];
            rows[run.Row % Side] |= ulong.MaxValue >> (Side - count) << first % Side;
        }
    }
}
