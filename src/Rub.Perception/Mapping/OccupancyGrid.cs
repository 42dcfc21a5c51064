using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

internal enum Occupancy : byte
{
    Unknown,
    Free,
    Occupied,
}

/// <summary>
/// A byte of evidence for each cell. It is bounded, so what later scans see through is forgotten, however long it stood
/// there. <see cref="Insert"/> only counts hits and misses, which tells scan matching where a laser sees nothing. Maps
/// and plans are drawn by an <see cref="EvidenceGrid"/>.
/// </summary>
internal sealed class OccupancyGrid
{
    /// <summary>
    /// A cell's evidence is odd, so that only an unknown one is zero. A scan adds to it once, however many of its beams
    /// meet it.
    /// </summary>
    public const int Hit = 4, Miss = -2, MaxEvidence = 15, MinEvidence = -7;

    /// <summary>Is added to a cell that the scan which is being inserted has already changed.</summary>
    public const int Updated = 64;

    private readonly sbyte[] cells;
    private readonly List<int> updated = [];

    /// <summary>With every cell unknown.</summary>
    public OccupancyGrid(GridLayout layout)
    {
        Layout = layout;
        // Rows are read in whole vectors, so the last may pass the end.
        cells = new sbyte[layout.Width * layout.Height + Vector512<sbyte>.Count];
    }

    public GridLayout Layout { get; }

    /// <summary>By rows, the lowest first.</summary>
    public Span<sbyte> Evidence => cells.AsSpan(0, Width * Height);

    private int Width => Layout.Width;

    private int Height => Layout.Height;

    public Occupancy this[int column, int row]
    {
        get
        {
            if ((uint)column >= Width || (uint)row >= Height)
                return Occupancy.Unknown;
            return cells[row * Width + column] switch
            {
                0 => Occupancy.Unknown,
                < 0 => Occupancy.Free,
                _ => Occupancy.Occupied,
            };
        }
    }

    /// <param name="scans">The earliest first.</param>
    public static OccupancyGrid Of(IReadOnlyList<PosedScan> scans, GridLayout layout)
    {
        var grid = new OccupancyGrid(layout);
        foreach (var scan in scans)
            grid.Insert(scan);
        return grid;
    }

    public OccupancyGrid Copy()
    {
        var copy = new OccupancyGrid(Layout);
        cells.CopyTo(copy.cells, 0);
        return copy;
    }

    /// <summary>Makes a cell as sure as it can be. One beyond the edge is passed over.</summary>
    public void Set(int column, int row, Occupancy occupancy)
    {
        if ((uint)column < Width && (uint)row < Height)
            cells[row * Width + column] = occupancy switch
            {
                Occupancy.Occupied => MaxEvidence,
                Occupancy.Free => MinEvidence,
                _ => 0,
            };
    }

    public Occupancy At(Point2 point)
    {
        var (column, row) = Layout.CellOf(point);
        return this[column, row];
    }

    /// <summary>
    /// A square of cells as one. It is occupied if any of them is, so that no wall is lost in a smaller picture.
    /// </summary>
    /// <param name="column">With <paramref name="row"/>, its least corner, in cells.</param>
    public Occupancy Within(double column, double row, double side)
    {
        var left = double.Floor(column + 0.5);
        var bottom = double.Floor(row + 0.5);
        var right = double.Max(column + side - 0.5, left + 1);
        var top = double.Max(row + side - 0.5, bottom + 1);
        var highest = Occupancy.Unknown;
        for (var y = (int)bottom; y < top; y++)
            for (var x = (int)left; x < right; x++)
                if (this[x, y] > highest)
                    highest = this[x, y];
        return highest;
    }

    /// <summary>
    /// Whether a point's cell is free, and all beside it. Even a wall that was only grazed has the unknown behind it.
    /// </summary>
    public bool IsClear(Point2 point)
    {
        var (column, row) = Layout.CellOf(point);
        for (var near = 0; near < 9; near++)
            if (this[column - 1 + near % 3, row - 1 + near / 3] != Occupancy.Free)
                return false;
        return true;
    }

    /// <summary>A bit for each of the 64 cells of a row from a column on.</summary>
    public (ulong Occupied, ulong Known) MasksAt(int column, int row)
    {
        var evidence = Vector512.Create<sbyte>(cells.AsSpan(row * Width + column));
        var occupied = Vector512.GreaterThan(evidence, Vector512<sbyte>.Zero);
        var unknown = Vector512.Equals(evidence, Vector512<sbyte>.Zero);
        return (occupied.ExtractMostSignificantBits(), ~unknown.ExtractMostSignificantBits());
    }

    /// <summary>A bit for each of up to 64 cells of a row that is occupied, and is not <see cref="Updated"/>.</summary>
    public ulong UnchangedWallsAt(int column, int row, int count)
    {
        var evidence = Vector512.Create<sbyte>(cells.AsSpan(row * Width + column));
        var isWall = Vector512.GreaterThan(evidence, Vector512<sbyte>.Zero)
            & Vector512.LessThanOrEqual(evidence, Vector512.Create((sbyte)MaxEvidence));
        return isWall.ExtractMostSignificantBits() & (ulong.MaxValue >> (64 - count));
    }

    /// <summary>Makes unknown again all within so many metres of a point, along each axis.</summary>
    public void Clear(Point2 point, double distance)
    {
        var low = Layout.CellOf(point - new Point2(distance, distance));
        var high = Layout.CellOf(point + new Point2(distance, distance));
        var left = int.Clamp(low.Column, 0, Width);
        var right = int.Clamp(high.Column + 1, 0, Width);
        for (var row = int.Max(0, low.Row); row <= int.Min(Height - 1, high.Row); row++)
            cells.AsSpan(row * Width + left, right - left).Clear();
    }

    /// <summary>Adds a scan, which is later than those before.</summary>
    public void Insert(PosedScan posed)
    {
        var (scan, pose) = posed;
        var inGrid = new FloatPose2(new(pose.X - Layout.Origin.X, pose.Y - Layout.Origin.Y, pose.Heading));
        // All hits come first, so that one laser does not wear away what another sees at another height.
        foreach (var sweep in scan.Sweeps)
            InsertHits(sweep, inGrid);
        foreach (var sweep in scan.Sweeps)
            InsertMisses(sweep, inGrid);

        foreach (var cell in CollectionsMarshal.AsSpan(updated))
            cells[cell] -= Updated;
        updated.Clear();
    }

    private void InsertHits(Sweep sweep, in FloatPose2 inGrid)
    {
        for (var at = 0; at < sweep.Points.Length; at++)
            Trace(InCells(inGrid, sweep.Points[at]), InCells(inGrid, sweep.JoinedEnd(at)), Hit, above: sbyte.MinValue);
    }

    private void InsertMisses(Sweep sweep, in FloatPose2 inGrid)
    {
        var origin = InCells(inGrid, sweep.Origin);
        foreach (var end in sweep.FreeEnds((float)Layout.Resolution))
            Trace(origin, InCells(inGrid, end), Miss, above: MinEvidence);

        // A beam without a return proves no free space, but it does wear away what is no longer there.
        foreach (var end in sweep.NoReturnEnds)
            Trace(origin, InCells(inGrid, end), Miss, above: 0);
    }

    private Vector2 InCells(in FloatPose2 inGrid, Vector2 point) => inGrid.Transform(point) / (float)Layout.Resolution;

    /// <param name="above">Only cells with more evidence than this change.</param>
    private void Trace(Vector2 from, Vector2 to, int evidence, int above)
    {
        var own = cells;
        var first = evidence - int.Sign(evidence);
        var line = new CellLine(from, to, Width, Height);
        while (line.TryNext(out var cell))
        {
            int known = own[cell];
            if (known <= above || known > MaxEvidence)
                continue;
            own[cell] = (sbyte)(Updated + (known == 0 ? first : int.Min(known + evidence, MaxEvidence)));
            updated.Add(cell);
        }
    }
}
