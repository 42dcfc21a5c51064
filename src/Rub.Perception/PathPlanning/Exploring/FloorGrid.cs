using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning.Exploring;

internal enum Floor : byte
{
    Unknown,
    Seen,

    /// <summary>In a zone, or beyond the boundary: a beam crosses it, but nobody wants it seen.</summary>
    Excluded,
    Guessed,
    Wall,
}

/// <summary>
/// The planning grid in squares of four by four cells, with room for what is guessed. It is changed only while a
/// <see cref="FloorGuess"/> is made. Its rim is wall, so every other square has all its neighbours.
/// </summary>
internal sealed class FloorGrid
{
    private const int Side = 4, InTile = DistanceTile.Side / Side;

    // Far beams leave stripes between them, so a square has been seen only once most of its cells have.
    private const int MinSeenCells = 12;

    /// <param name="walls">What a laser can see.</param>
    /// <param name="obstacles">That and the zones.</param>
    public FloorGrid(DistanceField walls, DistanceField obstacles)
    {
        var fine = walls.Layout;
        Layout = new(fine.Origin, Side * fine.Resolution, fine.Width / Side, fine.Height / Side);
        Cells = new Floor[Width * Layout.Height];
        for (var tile = 0; tile < walls.Cells.Length; tile++)
            if (obstacles.Cells[tile] is not { Known: [], Walls: [] })
                ReadTile(tile, walls.Cells[tile], obstacles.Cells[tile]);
        Cells.AsSpan(0, Width).Fill(Floor.Wall);
        Cells.AsSpan(Cells.Length - Width).Fill(Floor.Wall);
        for (var first = 0; first < Cells.Length; first += Width)
            Cells[first] = Cells[first + Width - 1] = Floor.Wall;
        Sides = [1, -1, Width, -Width];
        Around = [.. Sides, Width + 1, Width - 1, 1 - Width, -1 - Width];
    }

    public GridLayout Layout { get; }

    /// <summary>By rows.</summary>
    public Floor[] Cells { get; }

    /// <summary>The steps to the four squares that share a side with one.</summary>
    public int[] Sides { get; }

    /// <summary>To all eight.</summary>
    public int[] Around { get; }

    public double CellArea => Layout.Resolution * Layout.Resolution;

    private int Width => Layout.Width;

    /// <summary>What a grid of these distances would have at a point, without making one.</summary>
    public static bool IsUnknown(DistanceField distances, Point2 point)
    {
        if (!DistanceField.Locate(distances.Layout, point, out var tile, out _))
            return true;
        var (column, row) = distances.Layout.CellOf(point);
        var cells = distances.Cells[tile];
        return StateOf(cells, cells, column / Side % InTile, row / Side % InTile) == Floor.Unknown;
    }

    /// <summary>A point beyond the edge is on the rim.</summary>
    public int IndexOf(Point2 point)
    {
        var (column, row) = Layout.CellOf(point);
        return int.Clamp(row, 0, Layout.Height - 1) * Width + int.Clamp(column, 0, Width - 1);
    }

    public Point2 CentreOf(int cell) => Layout.CentreOf(cell % Width, cell / Width);

    /// <summary>The number of the square, of so many squares a side, that holds one.</summary>
    public int BlockOf(int cell, int side) => cell / Width / side * Width + cell % Width / side;

    /// <summary>Whether it is unknown, and beside floor that was seen.</summary>
    public bool IsFrontier(int cell) => Cells[cell] == Floor.Unknown
        && (Cells[cell - 1] == Floor.Seen
            || Cells[cell + 1] == Floor.Seen
            || Cells[cell - Width] == Floor.Seen
            || Cells[cell + Width] == Floor.Seen);

    /// <summary>Whether no wall is between a point within the rim and another.</summary>
    public bool IsClear(Point2 from, Point2 to)
    {
        var line = 1 / Layout.Resolution * (to - from);
        var length = line.Length;
        if (length == 0)
            return true;
        var ray = new GridRay(1 / Layout.Resolution * (from - Layout.Origin), 1 / length * line);
        // The square that it starts in may have a wall in its other corner.
        for (ray.Advance(); ray.Range < length; ray.Advance())
            if (Cells[ray.Row * Width + ray.Column] == Floor.Wall)
                return false;
        return true;
    }

    /// <summary>In metres, by square: from the nearest wall. A chamfer distance.</summary>
    public float[] DistancesFromWalls()
    {
        float straight = (float)Layout.Resolution, diagonal = float.Sqrt(2) * straight;
        var distances = new float[Cells.Length];
        distances.AsSpan().Fill(float.PositiveInfinity);
        foreach (var sense in (ReadOnlySpan<int>)[1, -1])
            for (var row = 1; row < Layout.Height - 1; row++)
                for (var column = 1; column < Width - 1; column++)
                {
                    var at = sense > 0 ? row * Width + column : Cells.Length - 1 - row * Width - column;
                    var below = at - sense * Width;
                    var beside = float.MinNative(distances[at - sense], distances[below]) + straight;
                    var aslant = float.MinNative(distances[below - 1], distances[below + 1]) + diagonal;
                    var own = Cells[at] == Floor.Wall ? 0 : distances[at];
                    distances[at] = float.MinNative(own, float.MinNative(beside, aslant));
                }
        return distances;
    }

    private static Floor StateOf(in TileCells walls, in TileCells obstacles, int column, int row)
    {
        if (CountOf(walls.Walls, column, row) > 0)
            return Floor.Wall;
        if (CountOf(obstacles.Walls, column, row) > 0)
            return Floor.Excluded;
        return CountOf(walls.Known, column, row) >= MinSeenCells ? Floor.Seen : Floor.Unknown;
    }

    private static int CountOf(ulong[] rows, int column, int row)
    {
        var count = 0;
        for (var at = row * Side; at < rows.Length && at < (row + 1) * Side; at++)
            count += BitOperations.PopCount(rows[at] >> column * Side & (1 << Side) - 1);
        return count;
    }

    private void ReadTile(int tile, in TileCells walls, in TileCells obstacles)
    {
        var (up, across) = int.DivRem(tile, Width / InTile);
        for (var row = 0; row < InTile; row++)
            for (var column = 0; column < InTile; column++)
                Cells[(up * InTile + row) * Width + across * InTile + column] = StateOf(walls, obstacles, column, row);
    }
}
