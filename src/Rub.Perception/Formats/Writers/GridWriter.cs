using System.Text;
using Rub.Perception.Mapping;

namespace Rub.Perception.Formats.Writers;

/// <summary>Writes an occupancy grid as Nav2's map server reads it.</summary>
internal static class GridWriter
{
    public const string ImageName = "map.pgm", DescriptionName = "map.yaml";

    public static byte ShadeOf(Occupancy cell) =>
        cell switch { Occupancy.Occupied => 0, Occupancy.Free => 254, _ => 205 };

    /// <summary>
    /// The first row is that of the largest y. A comment repeats where it lies, for a reader that has only the image.
    /// </summary>
    public static void WriteImage(Stream stream, OccupancyGrid grid)
    {
        var layout = grid.Layout;
        var comment =
            FormattableString.Invariant(
                $"resolution {layout.Resolution} origin {layout.Origin.X:0.0#####} {layout.Origin.Y:0.0#####}");
        stream.Write(Encoding.ASCII.GetBytes($"P5\n# {comment}\n{layout.Width} {layout.Height}\n255\n"));
        var shades = new byte[layout.Width];
        for (var row = layout.Height - 1; row >= 0; row--)
        {
            for (var column = 0; column < layout.Width; column++)
                shades[column] = ShadeOf(grid[column, row]);
            stream.Write(shades);
        }
    }

    /// <summary>With the usual free threshold of 0.25, unknown cells would load as free.</summary>
    public static void WriteDescription(TextWriter writer, GridLayout layout, string image = ImageName) =>
        writer.Write(FormattableString.Invariant($"""
            image: {image}
            mode: trinary
            resolution: {layout.Resolution}
            origin: [{layout.Origin.X:0.0#####}, {layout.Origin.Y:0.0#####}, 0.0]
            negate: 0
            occupied_thresh: 0.65
            free_thresh: 0.196

            """).ReplaceLineEndings("\n"));
}
