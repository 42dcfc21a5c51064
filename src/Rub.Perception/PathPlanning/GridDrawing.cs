using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>One tile of a <see cref="GridDrawing"/>, as a planner needs it.</summary>
/// <param name="Walls">A bit for each cell of a wall, by rows; empty if it has none.</param>
/// <param name="Observed">A bit for each block that some beam has crossed, even if that had no return.</param>
/// <param name="Known">A bit for each cell that is floor or wall, by rows; empty if it has none.</param>
internal readonly record struct TileCells(ulong[] Walls, ulong Observed, ulong[] Known);

/// <summary>
/// The cells that scans are drawn into, by tiles. It knows which tiles a scan has reached, so that a plan reads only
/// those. It is changed in place, by one thread.
/// </summary>
internal sealed class GridDrawing
{
    private const int Side = DistanceTile.Side;

    // In cells: a wall that goes is only noise if another stays this near.
    private const int NoiseReach = 3;

    // In metres: how far from a return, or from the robot, a scan changes cells.
    private const double Spill = 0.5;

    private readonly EvidenceGrid evidence;
    private readonly TileCells[] tiles;
    private readonly bool[] isChanged;
    private readonly int across;

    // For each tile, a bit for each block that a beam without a return has crossed.
    private readonly ulong[] swept;

    /// <param name="grid">What it starts from. It is whole tiles wide and high.</param>
    public GridDrawing(OccupancyGrid grid)
    {
        evidence = new(grid);
        across = Layout.Width / Side;
        var count = across * (Layout.Height / Side);
        tiles = [.. Enumerable.Repeat(new TileCells([], 0, []), count)];
        isChanged = [.. Enumerable.Repeat(true, count)];
        swept = new ulong[count];
    }

    public GridLayout Layout => evidence.Grid.Layout;

    /// <summary>How often something that stood by itself has gone, as of the last <see cref="Read"/>.</summary>
    public int Openings { get; private set; }

    /// <summary>What holds a scan's robot and its returns.</summary>
    public static Box ReturnsOf(PosedScan posed)
    {
        var turn = new FloatPose2(new(0, 0, posed.Pose.Heading));
        Vector2 low = Vector2.Zero, high = Vector2.Zero;
        foreach (var point in posed.Scan.Points)
        {
            low = Vector2.MinNative(low, turn.Rotate(point));
            high = Vector2.MaxNative(high, turn.Rotate(point));
        }
        return new(posed.Pose.Position + new Point2(low.X, low.Y), posed.Pose.Position + new Point2(high.X, high.Y));
    }

    /// <summary>What holds every cell that a scan may change.</summary>
    public static Box ReachOf(PosedScan posed, LaserModel model)
    {
        var box = ReturnsOf(posed);
        foreach (var place in posed.Trail ?? [])
            box = box.With(InMap(posed.Pose, place));
        var range = double.Max(model.Range, GridParameters.Default.DenseClearingRange);
        foreach (var sweep in posed.Scan.Sweeps)
        {
            box = box.With(InMap(posed.Pose, sweep.Origin));
            foreach (var end in sweep.NoReturnEnds)
                box = box.With(InMap(posed.Pose, sweep.Origin + (float)range * Vector2.Normalize(end - sweep.Origin)));
        }
        return box.Grown(Spill);
    }

    /// <param name="weight">It counts as so many scans.</param>
    public void Insert(PosedScan posed, LaserModel model, int weight = 1)
    {
        evidence.Insert(posed, weight);
        foreach (var sweep in posed.Scan.Sweeps)
            MarkSwept(sweep, posed.Pose, model);
        MarkChanged(ReachOf(posed, model));
    }

    /// <inheritdoc cref="OccupancyGrid.Clear"/>
    public void Clear(Point2 point, double distance)
    {
        evidence.Grid.Clear(point, distance);
        MarkChanged(Box.Around(point, distance + Spill));
    }

    /// <summary>The numbers of the tiles that a box reaches into.</summary>
    public IEnumerable<int> TilesIn(Box box)
    {
        var low = Layout.CellOf(box.Low);
        var high = Layout.CellOf(box.High);
        for (var row = int.Max(0, low.Row) / Side; row * Side <= int.Min(high.Row, Layout.Height - 1); row++)
            for (var at = int.Max(0, low.Column) / Side; at * Side <= int.Min(high.Column, Layout.Width - 1); at++)
                yield return row * across + at;
    }

    public Box BoxOf(int tile)
    {
        var side = Side * Layout.Resolution;
        var low = Layout.Origin + side * new Point2(tile % across, tile / across);
        return new(low, low + new Point2(side, side));
    }

    /// <summary>Puts one of its tiles in the place of another drawing's, whose tiles lie as its own do.</summary>
    public void CopyTo(GridDrawing other, int tile)
    {
        var from = CornerOf(tile);
        var (column, row) = other.Layout.CellOf(Layout.CentreOf(from.Column, from.Row));
        other.evidence.CopySquare(evidence, from, (column, row), Side);
        var target = row / Side * other.across + column / Side;
        other.swept[target] = swept[tile];
        other.isChanged[target] = true;
    }

    /// <param name="layout">Its own, with whole tiles added.</param>
    public GridDrawing GrownTo(GridLayout layout)
    {
        var grown = new GridDrawing(new(layout));
        for (var tile = 0; tile < tiles.Length; tile++)
            CopyTo(grown, tile);
        return grown;
    }

    /// <summary>A tile whose walls are as they were has the same array of them.</summary>
    public ReadOnlySpan<TileCells> Read()
    {
        for (var tile = 0; tile < tiles.Length; tile++)
            if (isChanged[tile])
                tiles[tile] = ReadTile(tile);
        isChanged.AsSpan().Clear();
        return tiles;
    }

    private static Point2 InMap(in Pose2 pose, Vector2 point) => pose.ToWorld(new(point.X, point.Y));

    private (int Column, int Row) CornerOf(int tile) => (tile % across * Side, tile / across * Side);

    private void MarkChanged(Box box)
    {
        foreach (var tile in TilesIn(box))
            isChanged[tile] = true;
    }

    private TileCells ReadTile(int tile)
    {
        var (left, bottom) = CornerOf(tile);
        var before = tiles[tile].Walls;
        Span<ulong> walls = stackalloc ulong[Side], known = stackalloc ulong[Side];
        for (var row = 0; row < Side; row++)
            (walls[row], known[row]) = evidence.Grid.MasksAt(left, bottom + row);
        for (var row = 0; row < before.Length; row++)
            for (var gone = before[row] & ~walls[row]; gone != 0; gone &= gone - 1)
                if (!HasWallNear(left + BitOperations.TrailingZeroCount(gone), bottom + row))
                    Openings++;
        return new(
            DistanceTile.Shared(walls, before),
            swept[tile] | DistanceTile.BlocksOf(known),
            DistanceTile.Shared(known, tiles[tile].Known));
    }

    private bool HasWallNear(int column, int row)
    {
        for (var up = -NoiseReach; up <= NoiseReach; up++)
            for (var aside = -NoiseReach; aside <= NoiseReach; aside++)
                if (evidence.Grid[column + aside, row + up] == Occupancy.Occupied)
                    return true;
        return false;
    }

    private void MarkSwept(Sweep sweep, in Pose2 pose, LaserModel model)
    {
        var layout = Layout;
        var origin = InMap(pose, sweep.Origin);
        var stride = DistanceTile.BlockSide * layout.Resolution;
        foreach (var end in sweep.NoReturnEnds)
        {
            var beam = InMap(pose, end) - origin;
            var direction = 1 / beam.Length * beam;
            for (var range = 0.0; range < model.Range; range += stride)
                if (DistanceField.Locate(layout, origin + range * direction, out var tile, out var bit))
                    swept[tile] |= bit;
        }
    }
}
