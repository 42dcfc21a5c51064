using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Perception;
using Rub.Perception.Mapping;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Host.Ros.Sites;

/// <summary>Draws what Nav2 gets of a site. One thread at a time uses it.</summary>
internal sealed class SiteGrids(NodeSite site, FleetGateway gateway, string robot)
{
    // Null if the last drawing had the robot's own scans too.
    private Site? drawn;

    /// <summary>
    /// The site's map with its walls and free zones, and its keep-out mask on the same cells. While the site cannot
    /// take the robot's scans, or has none at all, those fill in the ground that it lacks.
    /// </summary>
    /// <returns>Null if there is no map yet, or nothing has changed since the last call.</returns>
    /// <exception cref="ProblemException">The robot's map cannot be read at present.</exception>
    public async Task<(GridAnswer Map, GridAnswer Mask)?> DrawAsync(CancellationToken cancellation)
    {
        if (site.Copy?.Site is not { } now)
            return null;
        var own = site.Fault is null && now.ScanCount > 0 ? null : await OwnMapAsync(cancellation);
        if (own is null && now.Scans == drawn?.Scans && now.Zones == drawn.Zones)
            return null;
        drawn = own is null ? now : null;
        if (Draw(now.Map, own) is not { } grid)
            return null;
        var map = ZoneMask.Overlay(grid, now.Zones.Values);
        return (GridDocuments.CellsOf(map), GridDocuments.CellsOf(ZoneMask.Draw(now.Zones.Values, grid.Layout)));
    }

    /// <param name="own">It has the site's scans too, but draws the robot's over them, however old they are.</param>
    private static OccupancyGrid? Draw(SavedMap? ofSite, SavedMap? own)
    {
        if (ofSite is null || own is null)
            return (ofSite ?? own)?.DrawGrid().Grid;
        var filling = own.DrawGrid().Grid;
        var grid = ofSite.DrawGrid(filling.Layout).Grid;
        for (var row = 0; row < grid.Layout.Height; row++)
            for (var column = 0; column < grid.Layout.Width; column++)
                if (grid[column, row] == Occupancy.Unknown && filling[column, row] != Occupancy.Unknown)
                    grid.Set(column, row, filling[column, row]);
        return grid;
    }

    /// <returns>Null if there is no robot yet, or it has no scans.</returns>
    private async Task<SavedMap?> OwnMapAsync(CancellationToken cancellation)
    {
        try
        {
            var saved = await gateway.ReadMapAsync(robot, new() { Format = MapFormat.Saved }, cancellation);
            using var file = new MemoryStream(saved);
            return MapFile.Read(file, $"robot '{robot}'");
        }
        catch (ProblemException refusal) when (refusal.Problem.Fault == Fault.NotFound)
        {
            return null;
        }
    }
}
