using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>Some cells of one row, from the first to the last.</summary>
internal readonly record struct CellRun(int Row, int First, int Last);

/// <summary>Draws zones on grids.</summary>
internal static class ZoneMask
{
    // In cells: an edge this near to a cell's side does not reach into it.
    private const double Rounding = 1e-6;

    /// <summary>For Nav2's keep-out filter: keep-out zones and walls are occupied, and all else is free.</summary>
    public static OccupancyGrid Draw(IEnumerable<Zone> zones, GridLayout layout)
    {
        var mask = new OccupancyGrid(layout);
        var rows = Enumerable.Range(0, layout.Height).Select(row => new CellRun(row, 0, layout.Width - 1));
        Fill(mask, rows, Occupancy.Free);
        foreach (var zone in zones.Where(zone => zone.Kind != ZoneKind.Free))
            Fill(mask, CellsOf(zone, layout), Occupancy.Occupied);
        return mask;
    }

    /// <summary>A copy of a grid in which free zones are free and walls are occupied. A wall wins.</summary>
    public static OccupancyGrid Overlay(OccupancyGrid grid, IEnumerable<Zone> zones)
    {
        var byKind = zones.ToLookup(zone => zone.Kind);
        var overlaid = grid.Copy();
        foreach (var zone in byKind[ZoneKind.Free])
            Fill(overlaid, CellsOf(zone, grid.Layout), Occupancy.Free);
        foreach (var zone in byKind[ZoneKind.Wall])
            Fill(overlaid, CellsOf(zone, grid.Layout), Occupancy.Occupied);
        return overlaid;
    }

    /// <summary>
    /// A free zone has the cells whose middles are in it. Another has all that it touches, so a thin one has no gap.
    /// The runs may overlap.
    /// </summary>
    public static IEnumerable<CellRun> CellsOf(Zone zone, GridLayout layout)
    {
        Point2[] corners = [.. zone.Polygon.Select(corner => 1 / layout.Resolution * (corner - layout.Origin))];
        var edges = corners.Select((corner, at) => (From: corner, To: corners[(at + 1) % corners.Length])).ToArray();
        var runs = Inside(edges, layout.Height);
        if (zone.Kind != ZoneKind.Free)
        {
            var isLine = corners.All(one => one.X == corners[0].X) || corners.All(one => one.Y == corners[0].Y);
            var rounding = isLine ? 0 : Rounding;
            runs = runs.Concat(edges.SelectMany(edge => Along(edge.From, edge.To, rounding, layout.Height)));
        }
        return runs
            .Select(run => run with { First = int.Max(run.First, 0), Last = int.Min(run.Last, layout.Width - 1) })
            .Where(run => run.First <= run.Last);
    }

    private static void Fill(OccupancyGrid grid, IEnumerable<CellRun> runs, Occupancy occupancy)
    {
        foreach (var (row, first, last) in runs)
            for (var column = first; column <= last; column++)
                grid.Set(column, row, occupancy);
    }

    /// <summary>A scan-line fill by the even-odd rule.</summary>
    private static IEnumerable<CellRun> Inside((Point2 From, Point2 To)[] edges, int height)
    {
        foreach (var row in Rows(edges.Min(edge => edge.From.Y), edges.Max(edge => edge.From.Y), height))
        {
            var middle = row + 0.5;
            var crossings = edges
                .Where(edge => double.Min(edge.From.Y, edge.To.Y) <= middle)
                .Where(edge => middle < double.Max(edge.From.Y, edge.To.Y))
                .Select(edge => Zone.XAt(edge.From, edge.To, middle));
            foreach (var pair in crossings.Order().Chunk(2))
                yield return new(row, Floor(pair[0] + 0.5), Floor(pair[1] - 0.5));
        }
    }

    private static IEnumerable<CellRun> Along(Point2 from, Point2 to, double rounding, int height)
    {
        var bottom = double.Min(from.Y, to.Y);
        var top = double.Max(from.Y, to.Y);
        foreach (var row in Rows(bottom + rounding, top - rounding, height))
        {
            var one = top == bottom ? from.X : Zone.XAt(from, to, double.Max(bottom, row));
            var other = top == bottom ? to.X : Zone.XAt(from, to, double.Min(top, row + 1));
            yield return new(row, Floor(double.Min(one, other) + rounding), Floor(double.Max(one, other) - rounding));
        }
    }

    private static IEnumerable<int> Rows(double bottom, double top, int height)
    {
        for (var row = int.Max(0, Floor(bottom)); row <= int.Min(height - 1, Floor(top)); row++)
            yield return row;
    }

    private static int Floor(double cells) => int.CreateSaturating(double.Floor(cells));
}
