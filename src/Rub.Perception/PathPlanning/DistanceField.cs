using System.Numerics;
using System.Runtime.CompilerServices;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>A square of cells that a search takes as one node.</summary>
/// <param name="ClearestPoint">Its point that is furthest from the walls.</param>
/// <param name="Clearance">Of that point.</param>
/// <param name="IsObserved">Some beam has crossed it, even if that had no return.</param>
internal readonly record struct CellBlock(Point2 ClearestPoint, double Clearance, bool HasWall, bool IsObserved);

/// <summary>
/// A Euclidean distance field: how far the walls are, and where the laser has looked. It is immutable.
/// </summary>
internal sealed class DistanceField
{
    // Null until it is first asked for: a plan that repairs its paths needs few. Threads that race make equal ones.
    private readonly DistanceTile?[] tiles;
    private readonly TileCells[] cells;
    private readonly int tilesAcross;
    private readonly double cellsInMetre, metresInPart;

    /// <param name="before">Its tiles are shared where no wall in reach has changed.</param>
    /// <param name="removed">Cells whose walls in the drawing do not count.</param>
    /// <param name="added">Cells that are walls in any case.</param>
    public DistanceField(GridDrawing drawing, DistanceField? before, CellMask? removed = null, params CellMask[] added)
    {
        Layout = drawing.Layout;
        tilesAcross = Layout.Width / DistanceTile.Side;
        cellsInMetre = 1 / Layout.Resolution;
        metresInPart = Layout.Resolution / DistanceTile.Parts;
        cells = [.. drawing.Read()];
        var reusable = before?.Layout == Layout ? before : null;
        foreach (var tile in added.SelectMany(mask => mask.Tiles).Union(removed?.Tiles ?? []))
            cells[tile] = Masked(tile, reusable?.cells[tile].Walls ?? [], removed, added);

        tiles = reusable is null ? new DistanceTile?[cells.Length] : [.. reusable.tiles];
        for (var tile = 0; reusable is not null && tile < tiles.Length; tile++)
            if (cells[tile].Walls != reusable.cells[tile].Walls)
                ForgetAround(tile);
    }

    public GridLayout Layout { get; }

    /// <summary>In metres: no clearance is larger.</summary>
    public double MaxClearance => DistanceTile.MaxClearance * Layout.Resolution;

    /// <summary>By tile, and by rows of those.</summary>
    public ReadOnlySpan<TileCells> Cells => cells;

    /// <summary>In square metres: the cells that are floor or wall.</summary>
    public double KnownArea =>
        cells.Sum(tile => tile.Known.Sum(BitOperations.PopCount)) * Layout.Resolution * Layout.Resolution;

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
        bit = 1UL << DistanceTile.BlockOf(column, row);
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
        var tile = TileAt((int)(row / DistanceTile.Side * tilesAcross + column / DistanceTile.Side));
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
        Locate(Layout, point, out var tile, out var bit) && (cells[tile].Observed & bit) != 0;

    public CellBlock BlockAt(int across, int up)
    {
        var tileColumn = across / DistanceTile.BlockSide;
        var tileRow = up / DistanceTile.BlockSide;
        var number = tileRow * tilesAcross + tileColumn;
        var tile = TileAt(number);
        var block = DistanceTile.BlockOf(across * DistanceTile.BlockSide, up * DistanceTile.BlockSide);
        var (column, row) = tile.ClearestCell(block);
        var cell = new Point2(tileColumn * DistanceTile.Side + column + 0.5, tileRow * DistanceTile.Side + row + 0.5);
        return new(
            Layout.Origin + Layout.Resolution * cell,
            metresInPart * tile[column, row],
            HasWall: (tile.Walled >> block & 1) != 0,
            IsObserved: (cells[number].Observed >> block & 1) != 0);
    }

    /// <summary>Whether the blocks of a tile, by its column and row, are just what they are in another field.</summary>
    public bool HasTileOf(DistanceField? other, int column, int row)
    {
        var tile = row * tilesAcross + column;
        return other?.Layout == Layout
            && TileAt(tile) == other.tiles[tile]
            && cells[tile].Observed == other.cells[tile].Observed;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private DistanceTile TileAt(int tile) => tiles[tile] ?? Measure(tile);

    private DistanceTile Measure(int tile)
    {
        var around = new ulong[9][];
        for (var near = 0; near < around.Length; near++)
            around[near] = Neighbour(tile, near) is { } other ? cells[other].Walls : [];
        return tiles[tile] = Array.TrueForAll(around, walls => walls.Length == 0) ? DistanceTile.Empty : new(around);
    }

    private void ForgetAround(int tile)
    {
        for (var near = 0; near < 9; near++)
            if (Neighbour(tile, near) is { } other)
                tiles[other] = null;
    }

    /// <param name="near">One of the nine round it, by rows.</param>
    /// <returns>Null beyond the edge.</returns>
    private int? Neighbour(int tile, int near)
    {
        int across = near % 3 - 1, other = tile + (near / 3 - 1) * tilesAcross + across;
        return (uint)(tile % tilesAcross + across) < tilesAcross && (uint)other < cells.Length ? other : null;
    }

    /// <param name="known">The tile's walls before, which are kept if they are the same.</param>
    private TileCells Masked(int tile, ulong[] known, CellMask? removed, CellMask[] added)
    {
        var (drawn, observed, seen) = cells[tile];
        Span<ulong> rows = stackalloc ulong[DistanceTile.Side], freed = stackalloc ulong[DistanceTile.Side];
        removed?.AddTo(freed, tile);
        for (var row = 0; row < drawn.Length; row++)
            rows[row] = drawn[row] & ~freed[row];
        foreach (var mask in added)
            mask.AddTo(rows, tile);
        return new(DistanceTile.Shared(rows, known), observed | DistanceTile.BlocksOf(freed), seen);
    }
}
