using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;
using SkiaSharp;

namespace Rub.Host.Reports;

/// <summary>An occupancy grid as the backdrop of a chart.</summary>
internal static class GridImage
{
    private const byte UnknownShade = 232;

    public static (double X, double Y)[] Corners(OccupancyGrid? grid) =>
        grid?.Layout is { Origin: var low, FarCorner: var high } ? [(low.X, low.Y), (high.X, high.Y)] : [];

    /// <returns>A PNG.</returns>
    public static byte[] Draw(OccupancyGrid grid, Axis x, Axis y, int width, int height)
    {
        var shades = new byte[width * height];
        var (origin, side, _, _) = grid.Layout;
        var left = (x.Min - origin.X) / side;
        var top = (y.Max - origin.Y) / side;
        var cellsInPixel = x.Span / width / side;
        for (var row = 0; row < height; row++)
            for (var column = 0; column < width; column++)
            {
                var cell = grid.Within(left + column * cellsInPixel, top - (row + 1) * cellsInPixel, cellsInPixel);
                shades[row * width + column] = cell == Occupancy.Unknown ? UnknownShade : GridWriter.ShadeOf(cell);
            }
        using var image = SKImage.FromPixelCopy(new(width, height, SKColorType.Gray8), shades);
        using var png = image.Encode();
        return png.ToArray();
    }
}
