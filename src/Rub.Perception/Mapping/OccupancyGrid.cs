using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

internal enum Occupancy
{
    Unknown,
    Free,
    Occupied,
}

/// <summary>
/// Scans drawn in the order in which they were taken. A cell's evidence is bounded, so what later scans see through is forgotten,
/// however long it stood there.
/// </summary>
internal sealed class OccupancyGrid
{
    // A cell's evidence is odd, so that only an unknown one is zero. A scan adds to it once, however many of its beams meet it.
    private const int Hit = 4, Miss = -2, Most = 15, Least = -7;

    // Added to a cell while it has had its say in the scan that is being drawn.
    private const int Drawn = 64;

    // In metres: returns on one wall that are no further apart are joined.
    private const float WidestGap = 0.5f;

    private readonly sbyte[] cells;
    private readonly List<int> drawn = [];

    private OccupancyGrid(GridLayout layout) => (Layout, cells) = (layout, new sbyte[layout.Width * layout.Height]);

    public GridLayout Layout { get; }

    private int Width => Layout.Width;

    private int Height => Layout.Height;

    public Occupancy this[int column, int row] => (uint)column >= Width || (uint)row >= Height
        ? Occupancy.Unknown
        : cells[row * Width + column] switch { 0 => Occupancy.Unknown, < 0 => Occupancy.Free, _ => Occupancy.Occupied };

    /// <param name="scans">The earliest first.</param>
    public static OccupancyGrid Of(IReadOnlyList<PlacedScan> scans, GridLayout layout)
    {
        var grid = new OccupancyGrid(layout);
        foreach (var scan in scans)
            grid.Draw(scan);
        return grid;
    }

    public Occupancy At(Point2 point) => Layout.CellOf(point) is var (column, row) ? this[column, row] : default;

    /// <summary>A square of cells as one. It is occupied if any of them is, so that no wall is lost in a smaller picture.</summary>
    /// <param name="column">With <paramref name="row"/>, its least corner, in cells.</param>
    public Occupancy Within(double column, double row, double side)
    {
        var most = Occupancy.Unknown;
        for (var y = (int)double.Floor(row + 0.5); y < double.Max(row + side - 0.5, double.Floor(row + 0.5) + 1); y++)
            for (var x = (int)double.Floor(column + 0.5); x < double.Max(column + side - 0.5, double.Floor(column + 0.5) + 1); x++)
                most = this[x, y] > most ? this[x, y] : most;
        return most;
    }

    /// <summary>Whether a point's cell is free, and all beside it. Even a wall that beams have only grazed has the unknown behind it.</summary>
    public bool IsClear(Point2 point)
    {
        var (column, row) = Layout.CellOf(point);
        for (var near = 0; near < 9; near++)
            if (this[column - 1 + near % 3, row - 1 + near / 3] != Occupancy.Free)
                return false;
        return true;
    }

    private void Draw(PlacedScan scan)
    {
        var (outline, points) = (scan.Outline, scan.Outline.Points);
        var placement = new Placement(new(scan.Pose.X - Layout.Origin.X, scan.Pose.Y - Layout.Origin.Y, scan.Pose.Heading));
        for (var at = 0; at < points.Length; at++)
        {
            var isJoined = outline.Walls.Joins(at) && Vector2.Distance(points[at], points[at + 1]) <= WidestGap;
            Trace(InCells(points[at]), InCells(points[isJoined ? at + 1 : at]), Hit, onlyOccupied: false);
        }
        for (var at = 0; at < points.Length; at++)
            if (FreeEnd(outline, at) is { } end)
                Trace(InCells(outline.Origin), InCells(end), Miss, onlyOccupied: false);
        // Such a beam proves no free space, but it does wear away what is no longer there.
        foreach (var end in outline.Open)
            Trace(InCells(outline.Origin), InCells(end), Miss, onlyOccupied: true);
        foreach (var cell in drawn)
            cells[cell] -= Drawn;
        drawn.Clear();

        Vector2 InCells(Vector2 point) => placement.Move(point) / (float)Layout.Resolution;
    }

    /// <summary>A beam that grazes a wall stops short of it, or it would wear the wall away.</summary>
    private Vector2? FreeEnd(Outline outline, int point)
    {
        var (beam, normal) = (outline.Points[point] - outline.Origin, outline.Walls.Normals[point]);
        var range = beam.Length();
        var depth = normal == Vector2.Zero ? range : float.Max(float.Abs(Vector2.Dot(beam, normal)), 0.05f * range);
        var share = 1 - (float)Layout.Resolution / depth;
        return share > 0 ? outline.Origin + share * beam : null;
    }

    private void Trace(Vector2 from, Vector2 to, int evidence, bool onlyOccupied)
    {
        var steps = (int)float.Max(float.Abs(to.X - from.X), float.Abs(to.Y - from.Y)) + 1;
        var step = (to - from) / steps;
        for (var taken = 0; taken <= steps; taken++)
        {
            var at = from + taken * step;
            if (!(at.X >= 0 && at.Y >= 0 && at.X < Width && at.Y < Height))
                return;
            var cell = (int)at.Y * Width + (int)at.X;
            var known = cells[cell];
            if (known > Most || (onlyOccupied && known <= 0) || (known == Least && evidence < 0))
                continue;
            cells[cell] = (sbyte)(Drawn + int.Clamp(known == 0 ? evidence - int.Sign(evidence) : known + evidence, Least, Most));
            drawn.Add(cell);
        }
    }
}
