using Rub.Actors.Wire;
using Rub.Perception;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet.Sites;

/// <summary>The files that are drawn from one version of a site.</summary>
internal static class SiteMapDocuments
{
    private const string MaskName = "keepout.pgm";

    // A grid is laid out round scans, so one that saw nothing stands at each corner of a zone.
    private static readonly FilteredScan Marker = new([new Sweep(0, default, [], [])]);

    /// <param name="requireRoom">Is told the size of a grid before it is drawn, and may refuse it.</param>
    /// <exception cref="ProblemException">The site has nothing to draw.</exception>
    public static byte[] Write(SiteQuery query, Site site, Action<long> requireRoom)
    {
        using var file = new MemoryStream();
        var isMask = query.Document is SiteDocument.MaskPgm or SiteDocument.MaskYaml;
        var maxAcross = query.Across > 0 ? query.Across : int.MaxValue;
        if (query.Document == SiteDocument.Saved)
        {
            MapFile.Write(file, MapOf(site));
            return file.ToArray();
        }
        var layout = isMask ? LayoutOfMask(site, maxAcross) : MapOf(site).LayoutOfGrid(maxAcross);
        if (query.Document is SiteDocument.Yaml or SiteDocument.MaskYaml)
        {
            using var writer = new StreamWriter(file, leaveOpen: true);
            GridWriter.WriteDescription(writer, layout, isMask ? MaskName : GridWriter.ImageName);
        }
        else
        {
            requireRoom(layout.Width * layout.Height);
            var grid = isMask
                ? ZoneMask.Draw(site.Zones.Values, layout)
                : ZoneMask.Overlay(MapOf(site).DrawGrid(layout).Grid, site.Zones.Values);
            GridWriter.WriteImage(file, grid);
        }
        return file.ToArray();
    }

    private static SavedMap MapOf(Site site) => site.Map
        ?? throw new ProblemException(RefusalCode.NoGrid, "the site has no map yet; a robot in it makes one");

    /// <summary>That of the map, with more cells if a zone lies beyond it.</summary>
    private static GridLayout LayoutOfMask(Site site, int maxAcross)
    {
        PosedScan[] corners =
        [
            .. site.Zones.Values.Where(zone => zone.Kind != ZoneKind.Free)
                .SelectMany(zone => zone.Polygon)
                .Select(corner => new PosedScan(Marker, new(corner.X, corner.Y, 0))),
        ];
        if (site.Map is { } map)
            return map.LayoutOfGrid(maxAcross).GrownAround(corners, maxAcross);
        if (corners.Length == 0)
            throw new ProblemException(
                RefusalCode.NoGrid, "the site has no mask, since it has no map yet, and no keep-out zone or wall");
        return GridLayout.Around(corners, maxAcross: maxAcross);
    }
}
