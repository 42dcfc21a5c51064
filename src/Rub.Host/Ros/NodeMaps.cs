using System.Diagnostics;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Host.Ros.Sites;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

/// <summary>Publishes the map, and a site's keep-out mask, whenever they have changed.</summary>
/// <param name="site">Null unless the node works in one.</param>
internal sealed class NodeMaps(
    FleetGateway gateway, NodeSettings settings, SiteGrids? site, NodeOutputs outputs, DropCounter drops)
{
    // Drawing a large map may take one part in so many of the time.
    private const int DrawingShare = 5;

    private readonly Signal isStale = new();
    private GridAnswer? publishedMap, publishedMask;

    /// <summary>The map may differ from that which was published. Any thread may call it.</summary>
    public void Redraw() => isStale.Raise();

    /// <summary>A robot that resumes, or is given a saved map or a site, has its map before any scan.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        while (true)
        {
            var started = Stopwatch.GetTimestamp();
            // The first map is published without a pause.
            if (await TryDrawAsync(cancellation))
            {
                var seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;
                var pause = double.Max(settings.MapUpdateInterval, DrawingShare * seconds);
                await Task.Delay(TimeSpan.FromSeconds(pause), cancellation);
            }
            await isStale.WaitAsync(cancellation);
        }
    }

    /// <returns>False if there was nothing to draw.</returns>
    private async Task<bool> TryDrawAsync(CancellationToken cancellation)
    {
        try
        {
            if (site is not null)
                return await TryDrawAsync(site, cancellation);
            var cells = await gateway.ReadMapAsync(settings.Robot, new() { Format = MapFormat.Cells }, cancellation);
            Publish(GridAnswer.Parser.ParseFrom(cells));
        }
        catch (ProblemException refusal) when (refusal.Problem.Fault == Fault.NotFound)
        {
            if (publishedMap is null && !settings.Map.IsEmpty)
                PublishSavedMap();
            return false;
        }
        catch (ProblemException refusal)
        {
            drops.Add("map", DropCause.Unsent, refusal.Message);
            Redraw();
        }
        return true;
    }

    private async Task<bool> TryDrawAsync(SiteGrids grids, CancellationToken cancellation)
    {
        if (await grids.DrawAsync(cancellation) is not var (map, mask))
            return false;
        // The mask goes first, so that Nav2 never plans on new ground without it.
        if (!mask.Equals(publishedMask))
            outputs.PublishMask(mask);
        publishedMask = mask;
        Publish(map);
        return true;
    }

    private void PublishSavedMap()
    {
        using var file = new MemoryStream(settings.Map.ToByteArray());
        Publish(GridDocuments.CellsOf(MapFile.Read(file, "--map").DrawGrid().Grid));
    }

    private void Publish(GridAnswer map)
    {
        if (!map.Equals(publishedMap))
            outputs.Publish(map);
        publishedMap = map;
    }
}
