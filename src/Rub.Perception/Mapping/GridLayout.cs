using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>Where a grid's cells lie.</summary>
/// <param name="Origin">The corner of cell (0, 0) that has the least x and y.</param>
/// <param name="Resolution">A cell's side, in metres.</param>
internal readonly record struct GridLayout(Point2 Origin, double Resolution, int Width, int Height)
{
    /// <summary>In metres.</summary>
    public const double DefaultResolution = 0.05;

    /// <summary>The least that a side can be limited to.</summary>
    public const int MinAcross = 4 * Margin;

    private const int MaxCells = 1 << 26, Margin = 4;

    public Point2 FarCorner => Origin + Resolution * new Point2(Width, Height);

    /// <summary>Covers every return. The cells are doubled in size until there are few enough.</summary>
    public static GridLayout Around(
        IReadOnlyList<PosedScan> scans, double resolution = DefaultResolution, int maxAcross = int.MaxValue)
    {
        var low = scans.Count == 0 ? default : scans[0].Pose.Position;
        var high = low;
        foreach (var (scan, pose) in scans)
            foreach (var point in scan.Points.Concat(scan.Sweeps.Select(sweep => sweep.Origin)))
            {
                var (x, y) = pose.ToWorld(new(point.X, point.Y));
                low = new(double.Min(low.X, x), double.Min(low.Y, y));
                high = new(double.Max(high.X, x), double.Max(high.Y, y));
            }

        while (true)
        {
            var firstColumn = double.Floor(low.X / resolution) - Margin;
            var firstRow = double.Floor(low.Y / resolution) - Margin;
            var origin = resolution * new Point2(firstColumn, firstRow);
            var width = (high.X - origin.X) / resolution + Margin;
            var height = (high.Y - origin.Y) / resolution + Margin;
            if (width * height <= MaxCells && double.Max(width, height) <= int.Max(maxAcross, MinAcross))
                return new(origin, resolution, (int)width, (int)height);
            resolution *= 2;
        }
    }

    public (int Column, int Row) CellOf(Point2 point) =>
        ((int)double.Floor((point.X - Origin.X) / Resolution), (int)double.Floor((point.Y - Origin.Y) / Resolution));
}
