using Rub.Perception;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;

namespace Rub.Host.Tests.Service.Support;

/// <summary>
/// Releases before store format 3 drew a grid by counting hits and misses. Drawn that way, a stored robot's scans must
/// still give every byte of their image.
/// </summary>
internal static class ReleasedGrid
{
    /// <param name="route">Of a robot's map.pgm.</param>
    public static async Task<byte[]> DrawAsync(HttpClient http, string route)
    {
        var file = await http.GetStreamAsync(route.Replace(GridWriter.ImageName, MapFile.Name));
        var scans = MapFile.Read(file, route).Scans;
        using var image = new MemoryStream();
        GridWriter.WriteImage(image, OccupancyGrid.Of(scans, GridLayout.Around(scans)));
        return image.ToArray();
    }
}
