using System.Runtime.CompilerServices;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>A square of cells that a search takes as one node.</summary>
/// <param name="ClearestPoint">Its point that is furthest from the walls.</param>
/// <param name="IsObserved">Some beam has crossed it, even if that had no return.</param>
internal readonly record struct CellBlock(Point2 ClearestPoint, bool HasWall, bool IsObserved);

/// <summary>
/// A Euclidean distance field: how far the walls are, and where the laser has looked. It is immutable.
/// </summary>
internal sealed class DistanceField
{
    private readonly DistanceTile[] tiles;

    // For each tile: a bit for each cell of a wall, by rows; and a bit for each block that has a wall, or was observed.
    private readonly ulong[][] walls;
    private readonly ulong[] walled, observed;
    private readonly int tilesAcross;
    private readonly double cellsInMetre, metresInPart;

    /// <param name="grid">It is whole tiles wide and high.</param>
    /// <param name="swept">For each tile, a bit for each block that a beam without a return has crossed.</param>
    /// <param name="before">Its tiles are shared where no wall in reach has changed.</param>
    /// <param name="removed">Cells whose walls in the grid do not count.</param>
    /// <param name="added">Cells that are walls in any case.</param>
    public DistanceField(
        OccupancyGrid grid, ulong[] swept, DistanceField? before, CellMask? removed = null, params CellMask[] added)
    {
        Layout = grid.Layout;
        tilesAcross = Layout.Width / DistanceTile.Side;
        cellsInMetre = 1 / Layout.Resolution;
        metresInPart = Layout.Resolution / DistanceTile.Parts;
        tiles = new DistanceTile[swept.Length];
        walls = new ulong[swept.Length][];
        walled = new ulong[swept.Length];
        observed = [.. swept];

        var reusable = before?.Layout == Layout ? before : null;
        for (var tile = 0; tile < tiles.Length; tile++)
            Read(grid, tile, reusable?.walls[tile] ?? [], removed, added);
        for (var tile = 0; tile < tiles.Length; tile++)
            tiles[tile] = HasWallsOf(reusable, tile)
                ? reusable?.tiles[tile] ?? DistanceTile.Empty
                : new((x, y) => WallsBeside(tile, x, y));
    }

    public GridLayout Layout { get; }

    /// <summary>In metres: no clearance is larger.</summary>
    public double MaxClearance => DistanceTile.MaxClearance * Layout.Resolution;

    public int BlocksAcross => Layout.Width / DistanceTile.BlockSide;

    public int BlocksUp => Layout.Height / DistanceTile.BlockSide;

    /// <summary>In metres.</summary>
    public double BlockSide => DistanceTile.BlockSide * Layout.Resolution;

    /// <summary>Where a block's bit is, by the cell.</summary>
    /// <returns>False beyond the edge.</returns>
    public static bool Locate(in GridLayout layout, Point2 point, out int tile, out ulong bit)
    {
        var (column, row) = layout.CellOf(point);
        tile = row / DistanceTile.Side * (layout.Width / DistanceTile.Side) + column / DistanceTile.Side;
        bit = 1UL << BlockInTile(column, row);
        return (uint)column < layout.Width && (uint)row < layout.Height;
    }

    /// <summary>
    /// From the middle of the point's cell to that of the nearest wall's, up to <see cref="MaxClearance"/>.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double ClearanceAt(Point2 point)
    {
        var cell = cellsInMetre * (point - Layout.Origin);
        uint column = (uint)(int)cell.X, row = (uint)(int)cell.Y;
        if (column >= Layout.Width || row >= Layout.Height)
            return MaxClearance;
        var tile = tiles[row / DistanceTile.Side * tilesAcross + column / DistanceTile.Side];
        return metresInPart * tile[(int)(column % DistanceTile.Side), (int)(row % DistanceTile.Side)];
    }

    /// <summary>A unit vector; zero where no wall is near, or two are equally so.</summary>
    public Point2 AwayFromWall(Point2 point)
    {
        Point2 x = new(2 * Layout.Resolution, 0), y = new(0, 2 * Layout.Resolution);
        var gradient = new Point2(
            ClearanceAt(point + x) - ClearanceAt(point - x), ClearanceAt(point + y) - ClearanceAt(point - y));
        return gradient.Length > 0 ? 1 / gradient.Length * gradient : gradient;
    }

    /// <summary>How far a beam goes along a unit vector; infinity if it meets no known wall.</summary>
    public double RangeFrom(Point2 origin, Point2 direction, double maxRange)
    {
        var cell = Layout.Resolution;
        for (var range = 0.0; range < maxRange;)
        {
            var clearance = ClearanceAt(origin + range * direction);
            // The cell beside a wall counts too, or a beam would slip between two of a slanting one's.
            if (clearance < 1.2 * cell)
                return range + clearance;
            range += clearance - 0.7 * cell;
        }
        return double.PositiveInfinity;
    }

    public bool IsObserved(Point2 point) =>
        Locate(Layout, point, out var tile, out var bit) && (observed[tile] & bit) != 0;

    public CellBlock BlockAt(int across, int up)
    {
        var tileColumn = across / DistanceTile.BlockSide;
        var tileRow = up / DistanceTile.BlockSide;
        var tile = tileRow * tilesAcross + tileColumn;
        var block = BlockInTile(across * DistanceTile.BlockSide, up * DistanceTile.BlockSide);
        var (column, row) = tiles[tile].ClearestCell(block);
        var cell = new Point2(tileColumn * DistanceTile.Side + column + 0.5, tileRow * DistanceTile.Side + row + 0.5);
        return new(
            Layout.Origin + Layout.Resolution * cell,
            HasWall: (walled[tile] >> block & 1) != 0,
            IsObserved: (observed[tile] >> block & 1) != 0);
    }

    private static int BlockInTile(int column, int row)
    {
        var across = column % DistanceTile.Side / DistanceTile.BlockSide;
        var up = row % DistanceTile.Side / DistanceTile.BlockSide;
        return up * DistanceTile.BlockSide + across;
    }

    /// <summary>The bits of the blocks in which a row has any cell.</summary>
    private static ulong BlocksOf(ulong cells, int row)
    {
        var blocks = 0UL;
        for (var column = 0; cells != 0; column += DistanceTile.BlockSide, cells >>= DistanceTile.BlockSide)
            blocks |= (byte)cells == 0 ? 0 : 1UL << BlockInTile(column, row);
        return blocks;
    }

    /// <param name="known">The tile's walls before, which are kept if they are the same.</param>
    private void Read(OccupancyGrid grid, int tile, ulong[] known, CellMask? removed, CellMask[] added)
    {
        var left = tile % tilesAcross * DistanceTile.Side;
        var bottom = tile / tilesAcross * DistanceTile.Side;
        Span<ulong> rows = stackalloc ulong[DistanceTile.Side];
        Span<ulong> freed = stackalloc ulong[DistanceTile.Side];
        removed?.AddTo(freed, tile);
        foreach (var mask in added)
            mask.AddTo(rows, tile);
        for (var first = 0; first < DistanceTile.Side; first += DistanceTile.BlockSide)
        {
            ulong anyWall = 0, anyObserved = 0;
            for (var row = first; row < first + DistanceTile.BlockSide; row++)
            {
                var masks = grid.MasksAt(left, bottom + row);
                rows[row] |= masks.Occupied & ~freed[row];
                anyWall |= rows[row];
                anyObserved |= masks.Known | freed[row];
            }
            walled[tile] |= BlocksOf(anyWall, first);
            observed[tile] |= BlocksOf(anyObserved, first);
        }

        if (walled[tile] == 0)
            walls[tile] = [];
        else
            walls[tile] = rows.SequenceEqual(known) ? known : [.. rows];
    }

    private ulong[] WallsBeside(int tile, int across, int up)
    {
        var other = tile + up * tilesAcross + across;
        var isInside = (uint)(tile % tilesAcross + across) < tilesAcross && (uint)other < tiles.Length;
        return isInside ? walls[other] : [];
    }

    /// <summary>
    /// Whether a tile and those round it have the same walls in another field, or none if there is no other.
    /// </summary>
    private bool HasWallsOf(DistanceField? other, int tile)
    {
        for (var up = -1; up <= 1; up++)
            for (var across = -1; across <= 1; across++)
                if (WallsBeside(tile, across, up) != (other?.WallsBeside(tile, across, up) ?? []))
                    return false;
        return true;
    }
}
