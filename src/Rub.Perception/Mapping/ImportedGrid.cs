using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>The cells of a map that another tool has made, in that map's own frame. It is immutable.</summary>
/// <param name="origin">The pose of its lower left corner.</param>
/// <param name="cells">By rows, the lowest first.</param>
internal sealed class ImportedGrid(Pose2 origin, double resolution, int width, Occupancy[] cells)
{
    /// <summary>In metres.</summary>
    public const double MinResolution = 0.001, MaxResolution = 10;

    // In cells: what rounding may add to a length that is whole.
    private const double Rounding = 1e-6;

    public Pose2 Origin => origin;

    /// <summary>A cell's side, in metres.</summary>
    public double Resolution => resolution;

    public int Width => width;

    public int Height { get; } = cells.Length / width;

    public ReadOnlySpan<Occupancy> Cells => cells;

    /// <summary>In metres: its longer side.</summary>
    public double Extent => resolution * int.Max(width, Height);

    /// <summary>Its own cells, or if it is turned, as many along the map's axes as cover it.</summary>
    public GridLayout Layout
    {
        get
        {
            if (origin.Heading == 0)
                return new(origin.Position, resolution, width, Height);
            Point2[] corners = [PointAt(0, 0), PointAt(width, 0), PointAt(0, Height), PointAt(width, Height)];
            var low = new Point2(corners.Min(corner => corner.X), corners.Min(corner => corner.Y));
            var high = new Point2(corners.Max(corner => corner.X), corners.Max(corner => corner.Y));
            return new(low, resolution, CellsIn(high.X - low.X), CellsIn(high.Y - low.Y));

            int CellsIn(double length) => (int)double.Ceiling(length / resolution - Rounding);
        }
    }

    public Occupancy this[int column, int row] =>
        (uint)column < width && (uint)row < Height ? cells[row * width + column] : Occupancy.Unknown;

    /// <summary>Takes a position in cells from the corner to the map's frame.</summary>
    public Point2 PointAt(double column, double row) => origin.ToWorld(resolution * new Point2(column, row));

    public Occupancy At(Point2 point)
    {
        var (x, y) = 1 / resolution * origin.ToLocal(point);
        return this[(int)double.Floor(x), (int)double.Floor(y)];
    }

    /// <summary>On any layout. No wall is lost or gets a gap, however the cells are turned or sized.</summary>
    public OccupancyGrid DrawOn(GridLayout layout)
    {
        var grid = new OccupancyGrid(layout);
        var own = Layout;
        var low = layout.CellOf(own.Origin);
        var high = layout.CellOf(own.FarCorner);
        for (var row = int.Max(0, low.Row); row <= int.Min(layout.Height - 1, high.Row); row++)
            for (var column = int.Max(0, low.Column); column <= int.Min(layout.Width - 1, high.Column); column++)
                grid.Set(column, row, At(layout.CentreOf(column, row)));

        for (var row = 0; row < Height; row++)
            for (var column = 0; column < width; column++)
                if (cells[row * width + column] == Occupancy.Occupied)
                {
                    var cell = layout.CellOf(PointAt(column + 0.5, row + 0.5));
                    grid.Set(cell.Column, cell.Row, Occupancy.Occupied);
                }
        return grid;
    }
}
