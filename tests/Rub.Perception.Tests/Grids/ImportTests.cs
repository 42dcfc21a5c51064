using System.Text;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;
using Rub.Perception.PathPlanning;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Laser;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Grids;

/// <summary>Maps from other tools. Their images are drawn here, from the office's true walls.</summary>
public sealed class ImportTests : IDisposable
{
    private static readonly Pose2 Corner = new(-3.012345, -6.02, 0);
    private static readonly byte[] Image = Draw(Corner, 0.05);
    private static readonly SavedMap Office = MapFile.Import("office", Yaml(Corner, 0.05), Image);

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(0.05, 0)]
    [InlineData(0.03, 0.4)]
    [InlineData(0.1, -0.3)]
    public void A_robot_is_found_and_tracked_in_the_maps_own_frame(double resolution, double yaw)
    {
        var origin = new Pose2(10, 5, yaw) * new Pose2(-17, -15, 0);
        var map = MapFile.Import("office", Yaml(origin, resolution), Draw(origin, resolution, 34, 30));
        var drive = new LaserDrive(LaserDrive.Along([new(2, 0), new(16, 0)], stride: 0.4));

        var robot = new LaserTestRobot(map: map).Take(drive);

        Assert.False(robot.Answers[^1].IsLost);
        Assert.InRange(robot.WorstConfidentError(drive), 0, resolution);
    }

    [Fact]
    public void Synthetic_returns_lie_on_the_true_walls_and_not_half_a_cell_before_them()
    {
        var origin = new Pose2(10, 5, 0.37) * new Pose2(-17, -15, 0);
        var map = MapFile.Import("office", Yaml(origin, 0.05), Draw(origin, 0.05, 34, 30));

        var excess = (
            from scan in map.Scans
            from point in scan.Scan.Points
            let bearing = double.Atan2(point.Y, point.X)
            select point.Length() - Building.Office.RangeFrom(scan.Pose * new Pose2(0, 0, bearing))).Order().ToList();

        Assert.InRange(excess[excess.Count / 2], -0.01, 0.01);
        Assert.InRange(excess[excess.Count * 9 / 10] - excess[excess.Count / 10], 0, 0.08);
    }

    [Fact]
    public void A_grid_to_which_nothing_was_added_comes_back_unchanged_also_from_a_saved_map_and_a_robot()
    {
        MapFile.Save(new Robot(new(Space.Planar) { Map = Office }).BuildMap(), folder["map.rub"]);

        MapFile.SaveGrid(MapFile.Load(folder["map.rub"]).DrawGrid(), folder.Path);

        var cells = Office.Imported.Cells.Length;
        Assert.Equal(Image[^cells..], File.ReadAllBytes(folder["map.pgm"])[^cells..]);
        Assert.Contains("origin: [-3.012345, -6.02, 0.0]", File.ReadAllText(folder["map.yaml"]));
    }

    [Fact]
    public void A_map_that_is_extended_grows_by_whole_cells_and_loses_what_has_gone()
    {
        var laser = new TrueScans();
        var outside = laser.At(new Building([]).WithBox(-9, -9, 4, 4), -7, -7);
        var box = new Point2(8.25, -3.25);
        var withoutBox = new Building(Building.Office.Walls.RemoveAll(wall => (wall.From - box).Length < 1));
        PosedScan[] later = [outside, .. laser.Along(withoutBox, 6.5, 10.5, -2, 1)];

        var grid = SavedMap.Extending(Office, later, [], null).DrawGrid().Grid;

        var moved = 1 / 0.05 * (Corner.Position - grid.Layout.Origin);
        Assert.InRange(moved.X, 119, 122);
        Assert.Equal(0, double.Hypot(moved.X - double.Round(moved.X), moved.Y - double.Round(moved.Y)), 1e-9);
        Assert.NotEqual(0, TrueScans.WallsIn(grid, 21.9, 8, 0.2, 0.2));
        Assert.NotEqual(0, TrueScans.WallsIn(Office.DrawGrid().Grid, 7.8, -3.7, 0.9, 0.9));
        Assert.Equal(0, TrueScans.WallsIn(grid, 7.8, -3.7, 0.9, 0.9));
    }

    [Fact]
    public void A_small_picture_of_it_has_every_wall()
    {
        var grid = Office.DrawGrid(maxAcross: 100).Grid;

        Assert.InRange(grid.Layout.Width, 50, 100);
        Assert.All(Enumerable.Range(0, 100), at => Assert.Equal(Occupancy.Occupied, grid.At(new(2 + 0.1 * at, 1.2))));
    }

    [Theory]
    [InlineData("", 0, 254, 205)]
    [InlineData("negate: 1\n", 255, 1, 50)]
    [InlineData("mode: raw\n", 100, 0, 255)]
    [InlineData("mode: scale\n", 20, 250, 128)]
    [InlineData("occupied_thresh: 0.4\nfree_thresh: 0.3\n", 140, 190, 165)]
    public void Shades_mean_what_the_YAML_says(string keys, byte wall, byte free, byte unknown)
    {
        byte[] image = [.. "P5 3 2 255\n"u8, wall, free, unknown, free, free, wall];

        var grid = MapFile.Import("m", $"image: x\nresolution: 1\norigin: [0, 0, 0]\n{keys}", image).DrawGrid();

        sbyte[] cells = [grid[0, 1], grid[1, 1], grid[2, 1], grid[0, 0], grid[2, 0]];
        Assert.Equal([100, 0, -1, 0, 100], cells);
    }

    [Theory]
    [InlineData("resolution: 0.05", "resolution: 5", "m: the map is 2,600 m across")]
    [InlineData("resolution: 0.05", "resolution: 0.001", "m: the map has no free floor")]
    [InlineData("negate: 0", "free_thresh: 0.7\noccupied_thresh: 0.6", "m:5: occupied_thresh must not be below")]
    [InlineData("image: map.pgm", "", "image is missing")]
    public void A_map_that_cannot_be_used_is_refused_with_the_cause(string sound, string bad, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(
            () => MapFile.Import("m", Yaml(Corner, 0.05).Replace(sound, bad), Image)).Message);

    [Fact]
    public void An_import_opens_no_file_whatever_its_YAML_names()
    {
        var yaml = Yaml(Corner, 0.05).Replace("map.pgm", folder.Write("other.pgm", Image));

        Assert.Contains("not an image", Assert.Throws<InputException>(() => MapFile.Import("m", yaml, [1])).Message);
    }

    [Theory]
    [InlineData("map.yaml", "")]
    [InlineData("floor.YML", "floor.YML")]
    public void A_YAML_file_or_a_folder_with_only_that_is_loaded(string name, string given)
    {
        folder.Write(GridWriter.ImageName, "P2 2 1 255 254 0");
        folder.Write(name, Yaml(new(7, 8, 0), 1));

        Assert.Equal(new Point2(7, 8), MapFile.Load(folder[given]).DrawGrid().Origin);
    }

    [Fact]
    public void The_planner_knows_walls_that_only_the_image_has()
    {
        var robot = new LaserTestRobot(map: Office).Take(new LaserDrive([new(2, 0, 0)]));
        var withoutScans = robot.Robot.Scans.Map with { Latest = null, Recent = [] };

        var distances = new PlanningGrid().Update(robot.State, withoutScans);

        Assert.Equal(0.5, distances.ClearanceAt(new(12, 9)), 0.06);
    }

    private static string Yaml(Pose2 origin, double resolution) => FormattableString.Invariant(
        $"image: map.pgm\nresolution: {resolution}\norigin: [{origin.X}, {origin.Y}, {origin.Heading}]\nnegate: 0\n");

    /// <summary>Cells that a wall runs through are occupied, and those that a flood gets to are free.</summary>
    private static byte[] Draw(Pose2 origin, double resolution, double across = 26, double up = 22)
    {
        var width = (int)double.Round(across / resolution);
        var height = (int)double.Round(up / resolution);
        var shades = Enumerable.Repeat((byte)205, width * height).ToArray();
        foreach (var (from, to) in Building.Office.Walls)
            foreach (var point in new GlobalPath([from, to]).Points(resolution / 4, int.MaxValue))
                shades[CellOf(point)] = 0;
        for (Stack<int> flood = new([CellOf(default)]); flood.TryPop(out var cell);)
            if (shades[cell] == 205)
            {
                shades[cell] = 254;
                Array.ForEach([cell - 1, cell + 1, cell - width, cell + width], flood.Push);
            }
        return [.. Encoding.ASCII.GetBytes($"P5 {width} {height} 255\n"), .. shades];

        int CellOf(Point2 point)
        {
            var (x, y) = 1 / resolution * origin.ToLocal(point);
            return (height - 1 - (int)y) * width + (int)x;
        }
    }
}
