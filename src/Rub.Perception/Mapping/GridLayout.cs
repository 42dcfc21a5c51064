using System.Numerics;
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
    /// <param name="hasTrails">It covers what the robot has driven over too.</param>
    public static GridLayout Around(
        IReadOnlyList<PosedScan> scans,
        double resolution = DefaultResolution,
        int maxAcross = int.MaxValue,
        bool hasTrails = false)
    {
        var (low, high) = BoundsOf(scans, scans.Count == 0 ? default : scans[0].Pose.Position, hasTrails);
        while (true)
        {
            var firstColumn = double.Floor(low.X / resolution) - Margin;
            var firstRow = double.Floor(low.Y / resolution) - Margin;
            var origin = resolution * new Point2(firstColumn, firstRow);
            var width = (high.X - origin.X) / resolution + Margin;
            var height = (high.Y - origin.Y) / resolution + Margin;
            if (IsSmallEnough(width, height, maxAcross))
                return new(origin, resolution, (int)width, (int)height);
            resolution *= 2;
        }
    }

    /// <summary>
    /// With whole cells added until it covers every return, so that its own stay where they are. They are doubled in
    /// size until there are few enough.
    /// </summary>
    public GridLayout GrownAround(IReadOnlyList<PosedScan> scans, int maxAcross = int.MaxValue)
    {
        var (low, high) = BoundsOf(scans, CentreOf(0, 0), hasTrails: true);
        for (var scale = 1.0; ; scale *= 2)
        {
            var side = scale * Resolution;
            var left = double.Floor((low.X - Origin.X) / side);
            var bottom = double.Floor((low.Y - Origin.Y) / side);
            var width = double.Max(double.Ceiling(Width / scale), double.Floor((high.X - Origin.X) / side) + 1) - left;
            var height =
                double.Max(double.Ceiling(Height / scale), double.Floor((high.Y - Origin.Y) / side) + 1) - bottom;
            if (IsSmallEnough(width, height, maxAcross))
                return new(Origin + side * new Point2(left, bottom), side, (int)width, (int)height);
        }
    }

    /// <summary>The same floor, in cells that are a whole multiple or part of its own, and not below a size.</summary>
    public GridLayout WithCellsOfAbout(double side)
    {
        const double Rounding = 1e-6;
        var scale = Resolution < side
            ? double.Ceiling(side / Resolution - Rounding)
            : 1 / double.Floor(Resolution / side + Rounding);
        return new(Origin, scale * Resolution, (int)double.Ceiling(Width / scale), (int)double.Ceiling(Height / scale));
    }

    public Point2 CentreOf(int column, int row) => Origin + Resolution * new Point2(column + 0.5, row + 0.5);

    public (int Column, int Row) CellOf(Point2 point) =>
        ((int)double.Floor((point.X - Origin.X) / Resolution), (int)double.Floor((point.Y - Origin.Y) / Resolution));

    private static bool IsSmallEnough(double width, double height, int maxAcross) =>
        width * height <= MaxCells && double.Max(width, height) <= int.Max(maxAcross, MinAcross);

    private static (Point2 Low, Point2 High) BoundsOf(IReadOnlyList<PosedScan> scans, Point2 first, bool hasTrails)
    {
        Point2 low = first, high = first;
        foreach (var posed in scans)
        {
            foreach (var sweep in posed.Scan.Sweeps)
            {
                Cover(posed.Pose, sweep.Points);
                Cover(posed.Pose, [sweep.Origin]);
            }
            if (hasTrails)
                Cover(posed.Pose, posed.Trail);
        }
        return (low, high);

        void Cover(in Pose2 pose, ReadOnlySpan<Vector2> points)
        {
            foreach (var point in points)
            {
                var (x, y) = pose.ToWorld(new(point.X, point.Y));
                low = new(double.MinNative(low.X, x), double.MinNative(low.Y, y));
                high = new(double.MaxNative(high.X, x), double.MaxNative(high.Y, y));
            }
        }
    }
}
