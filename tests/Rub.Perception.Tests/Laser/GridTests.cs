using System.Text;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Mapping;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Laser;

public class GridTests
{
    [Fact]
    public void Walls_are_single_and_whole_after_two_laps()
    {
        var grid = GridOf(new LaserTestRobot().Take(LaserTestRobot.Laps(2)));
        var layout = grid.Layout;
        var occupied = Enumerable.Range(0, layout.Width * layout.Height)
            .Select(cell => (Column: cell % layout.Width, Row: cell / layout.Width))
            .Where(cell => grid[cell.Column, cell.Row] == Occupancy.Occupied)
            .Select(cell => layout.Origin + layout.Resolution * new Point2(cell.Column + 0.5, cell.Row + 0.5)).ToList();

        Assert.All(
            occupied, point => Assert.InRange(Building.Office.Walls.Min(wall => Distance(point, wall)), 0, 0.12));
        Assert.All(
            Enumerable.Range(0, 100),
            at => Assert.Contains(occupied, point => (point - new Point2(2 + 0.1 * at, 1.2)).Length < 0.08));
        Assert.Equal((Occupancy.Free, Occupancy.Unknown), (grid.At(new(10, 0.5)), grid.At(new(10, 4))));
    }

    [SkippableTheory]
    [InlineData("all")]
    [InlineData("map")]
    public void What_has_moved_away_is_forgotten(string retain)
    {
        LongTests.Require();
        var drive = LaserTestRobot.Laps(3, stride: 0.3);
        var twoLaps = 2 * (drive.Path.Count - 20) / 3;
        drive =
            drive with { World = step => step < twoLaps ? Building.Office.WithBox(14, -1, 0.5, 0.5) : Building.Office };
        var frames = drive.ToLog().Steps.Select(step => step.Frame).ToList();
        var robot = new LaserTestRobot(new() { Retain = Retention.Parse(retain) });

        var before = GridOf(robot.Take(frames.Take(twoLaps)));
        var after = GridOf(robot.Take(frames.Skip(twoLaps)));

        Assert.Equal((Occupancy.Occupied, Occupancy.Free), (AroundTheBox(before), AroundTheBox(after)));

        static Occupancy AroundTheBox(OccupancyGrid grid) =>
            grid.Layout.CellOf(new(13.9, -1.1)) is var (column, row) ? grid.Within(column, row, 14) : 0;
    }

    [Theory]
    [InlineData(float.NaN, true)]
    [InlineData(float.NegativeInfinity, true)]
    [InlineData(0.05f, true)]
    [InlineData(5.6f, false)]
    [InlineData(float.PositiveInfinity, false)]
    public void A_wall_is_worn_away_only_by_beams_that_met_nothing(float range, bool stays)
    {
        PosedScan[] scans = [Beam(2.02f), .. Enumerable.Repeat(Beam(range), 10)];

        var grid = OccupancyGrid.Of(scans, GridLayout.Around(scans));

        Assert.Equal(stays, grid.At(new(2.02, 0.02)) == Occupancy.Occupied);

        static PosedScan Beam(float range) => new(FilteredScan.Of(new(0, 0.1, 0.1, 5.6, [range])), new(0, 0.02, 0));
    }

    [Fact]
    public void The_files_are_as_the_map_server_reads_them()
    {
        var beams = new LaserScan(0, double.Pi / 2, 0, 10, [1.01f, 0.51f]);
        PosedScan[] scans = [new(FilteredScan.Of(beams), new(-2.98, 7.02, 0))];
        var grid = OccupancyGrid.Of(scans, GridLayout.Around(scans));
        var image = new MemoryStream();
        var description = new StringWriter();

        GridWriter.WriteImage(image, grid);
        GridWriter.WriteDescription(description, grid.Layout);

        const string Header = "P5\n# resolution 0.05 origin -3.2 6.8\n28 18\n255\n";
        Assert.Equal(Header, Encoding.ASCII.GetString(image.ToArray()[..Header.Length]));
        var rows = image.ToArray()[Header.Length..].Chunk(28).ToArray();
        // The laser is in column 4 and, from the top, row 13.
        Assert.Equal(
            (18, 0, 0, 254, 205),
            (rows.Length, (int)rows[13][24], (int)rows[3][4], (int)rows[13][10], (int)rows[3][24]));
        Assert.Equal(
            "image: map.pgm\nmode: trinary\nresolution: 0.05\norigin: [-3.2, 6.8, 0.0]\n"
                + "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
            description.ToString());
    }

    [Fact]
    public void A_vast_map_gets_larger_cells()
    {
        var outline = FilteredScan.Of(new(0, 1, 0, 10, [1, 1]));
        var layout = GridLayout.Around([new(outline, Pose2.Identity), new(outline, new(1e9, 1e9, 0))]);

        Assert.InRange((long)layout.Width * layout.Height, 1 << 23, 1 << 26);
    }

    private static OccupancyGrid GridOf(LaserTestRobot robot) =>
        OccupancyGrid.Of(robot.Scans, GridLayout.Around(robot.Scans));

    private static double Distance(Point2 point, (Point2 From, Point2 To) wall)
    {
        var along = wall.To - wall.From;
        var off = point - wall.From;
        return (off
            - double.Clamp((off.X * along.X + off.Y * along.Y) / (along.Length * along.Length), 0, 1) * along).Length;
    }
}
