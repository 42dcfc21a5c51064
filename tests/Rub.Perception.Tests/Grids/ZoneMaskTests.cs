using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.PathPlanning;

namespace Rub.Perception.Tests.Grids;

public class ZoneMaskTests
{
    private static readonly GridLayout Layout = new(new(-1, -1), 0.1, 60, 50);

    internal static Zone Box(ZoneKind kind, double x, double y, double width, double height) =>
        new(kind, [new(x, y), new(x + width, y), new(x + width, y + height), new(x, y + height)]);

    [Fact]
    public void The_mask_has_every_point_of_a_polygon_and_no_cell_that_is_off_it()
    {
        var random = new Random(1);
        for (var trial = 0; trial < 20; trial++)
        {
            var zone = new Zone(ZoneKind.KeepOut, [.. Enumerable.Range(0, 3 + trial % 5).Select(_ => Anywhere())]);
            var outline = new GlobalPath([.. zone.Polygon, zone.Polygon[0]]);

            var mask = ZoneMask.Draw([zone], Layout);

            var points = Enumerable.Range(0, 1000).Select(_ => Anywhere()).Concat(outline.Points(0.05, 1000));
            foreach (var point in points.Where(point => mask.At(point) != Occupancy.Unknown))
            {
                var distance = zone.Contains(point) ? 0 : (outline.Nearest(point).Point - point).Length;
                Assert.True(mask.At(point) == Occupancy.Occupied ? distance < 0.15 : distance > 1e-9, $"{point}");
            }
        }

        Point2 Anywhere() => new(8 * random.NextDouble() - 2, 8 * random.NextDouble() - 2);
    }

    [Fact]
    public void A_box_on_the_lattice_has_just_its_own_cells_and_a_vast_one_has_all()
    {
        Zone[] zones = [Box(ZoneKind.Wall, 0, 0, 1, 0.5), Box(ZoneKind.Free, 2, 2, 1, 1)];
        var vast = Box(ZoneKind.KeepOut, -1e9, -1e9, 2e9, 2e9);

        Assert.Equal(50, TrueScans.WallsIn(ZoneMask.Draw(zones, Layout), -1, -1, 6, 5));
        Assert.Equal(60 * 50, TrueScans.WallsIn(ZoneMask.Draw([vast], Layout), -1, -1, 6, 5));
    }

    [Fact]
    public void On_a_map_a_wall_wins_over_a_free_zone_and_a_keep_out_zone_does_not_show()
    {
        var map = ZoneMask.Draw([Box(ZoneKind.Wall, 0, 0, 4, 1)], Layout);
        Zone[] zones =
            [Box(ZoneKind.Wall, 1, 0, 1, 3), Box(ZoneKind.Free, 0, 0, 3, 1), Box(ZoneKind.KeepOut, 3, 2, 1, 1)];

        var overlaid = ZoneMask.Overlay(map, zones);

        Point2[] points = [new(0.5, 0.5), new(1.5, 0.5), new(3.5, 0.5), new(1.5, 2.5), new(3.5, 2.5)];
        Assert.Equal(
            [false, true, true, true, false], points.Select(point => overlaid.At(point) == Occupancy.Occupied));
        Assert.Equal(Occupancy.Occupied, map.At(points[0]));
    }
}
