using System.Text;
using Rub.Math.Geometry;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.PathPlanning;
using Rub.Tests.Support;
using SkiaSharp;

namespace Rub.Perception.Tests.Simulation;

public sealed class FloorPlanTests : IDisposable
{
    private const string Yaml =
        "image: plan.img\nresolution: 1\norigin: [10, 20, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25\n";

    // The top row first: free, a wall and the unknown; and below them, three free cells.
    private static readonly byte[] Shades = [254, 0, 205, 254, 255, 254];
    private static readonly byte[] Pgm = [.. "P5\n# a comment\n3 2\n255\n"u8, .. Shades];

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("binary")]
    [InlineData("text")]
    [InlineData("deep")]
    [InlineData("png")]
    [InlineData("negated")]
    public void Only_what_is_surely_free_is_floor_in_any_form_of_image(string form)
    {
        var plan = Load(form == "negated" ? Yaml.Replace("negate: 0", "negate: true") : Yaml, form switch
        {
            "text" => Encoding.ASCII.GetBytes($"P2 3 2\r\n255\r\n{string.Join(' ', Shades)}"),
            "deep" => [.. "P5 3 2 65535\n"u8, .. Shades.SelectMany(shade => (byte[])[shade, shade])],
            "png" => SKImage.FromPixelCopy(new(3, 2, SKColorType.Gray8), Shades).Encode().ToArray(),
            "negated" => [.. "P5 3 2 255\n"u8, .. Shades.Select(shade => shade == 205 ? shade : (byte)(255 - shade))],
            _ => Pgm,
        });

        Assert.Equal(
            [2 - 0.5, 0.5, 0.5],
            Enumerable.Range(0, 3).Select(x => plan.RangeFrom(new(10.5 + x, 20.5, double.Pi / 2), 9)));
        Assert.Equal(2.5, plan.RangeFrom(new(10.5, 20.5, 0), 9));
        Assert.Equal(double.PositiveInfinity, plan.RangeFrom(new(10.5, 20.5, 0), 2));
    }

    [Fact]
    public void The_origins_heading_turns_the_plan()
    {
        var plan = Load(Yaml.Replace("20, 0]", "20, 1.5707963267948966]"), Pgm);

        Assert.Equal(2.5, plan.RangeFrom(new(9.5, 20.5, double.Pi / 2), 9), 1e-9);
    }

    [Theory]
    [InlineData("resolution: 1", "resolution: 0,05", "plan.yaml:2: resolution must be a number")]
    [InlineData("resolution: 1\n", "", "resolution is missing")]
    [InlineData("20, 0]", "20]", "plan.yaml:3: origin must be 3 numbers")]
    [InlineData("20, 0]", "20, 0", "this is not a map's YAML")]
    [InlineData("negate: 0", "negate: 2", "plan.yaml:4: negate must be 0 or 1")]
    [InlineData("negate: 0", "resolution: 2", "plan.yaml:4: resolution is given twice")]
    [InlineData("plan.img", "other.pgm", "other.pgm: no such file")]
    [InlineData("plan.img", "plan.yaml", "plan.yaml: this is not an image")]
    [InlineData("plan.img", "", "plan.yaml:1: image must be a file's name")]
    public void A_bad_description_is_refused_with_its_place_and_cause(string sound, string bad, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => Load(Yaml.Replace(sound, bad), Pgm)).Message);

    [Theory]
    [InlineData("P5 3 2 255\nabc")]
    [InlineData("P5 60000 60000 255\nabc")]
    [InlineData("P2 3 2 255 1 2 3 x 5 6")]
    [InlineData("P5 3 2 0\nabcdef")]
    public void A_damaged_image_is_refused_before_its_size_is_believed(string image) =>
        Assert.Contains(
            "damaged or cut off",
            Assert.Throws<InputException>(() => Load(Yaml, Encoding.ASCII.GetBytes(image))).Message);

    [Fact]
    public void Mutated_files_are_read_or_refused_and_never_crash()
    {
        var random = new Random(1);
        var refused = 0;
        for (var trial = 0; trial < 3000; trial++)
        {
            byte[][] files = [Encoding.ASCII.GetBytes(Yaml), [.. Pgm]];
            files[trial % 2][random.Next(files[trial % 2].Length)] = (byte)"\n :[]{}&*-#'\"!|?09x"[random.Next(19)];
            var failure = Record.Exception(() => FloorPlanReader.Parse(
                "p",
                Encoding.ASCII.GetString(files[0]),
                name => FloorPlanImage.Read(name, new MemoryStream(files[1]))));
            Assert.True(failure is null or InputException, $"trial {trial}: {failure}");
            refused += failure is null ? 0 : 1;
        }
        Assert.InRange(refused, 500, 2500);
    }

    [Theory]
    [InlineData("'floorPlan': 'plan.yaml', 'start': [11.5, 21.5, 0]", "s.json:1: start puts the robot on a wall")]
    [InlineData("'floorPlan': 'plan.yaml'", "the scenario puts the robot on a wall")]
    [InlineData("'floorPlan': 3", "floorPlan must be text")]
    [InlineData("'floorPlan': '\\ud800'", "floorPlan has an escape that is no character")]
    [InlineData("'floorPlan': 'plan.yaml', 'radius': 2", "radius must be a number from 0.01 to 1.2")]
    [InlineData("'floorPlan': 'plan.yaml', 'landmarks': []", "landmarks is of no use to a laser")]
    [InlineData("'floorPlan': 'plan.yaml', 'sensor': {'type': 'camera'}", "floorPlan needs a sensor.type of \"laser\"")]
    [InlineData("'sensor': {'type': 'laser'}", "floorPlan is missing")]
    public void A_scenario_that_does_not_fit_its_floor_plan_is_refused(string keys, string message)
    {
        Load(Yaml, Pgm);
        var path = folder.Write("s.json", $"{{'targets': [[1, 2]], {keys}}}".Replace('\'', '"'));

        Assert.Contains(message, Assert.Throws<InputException>(() => ScenarioReader.Load(path)).Message);
    }

    [Fact]
    public void A_beam_ends_where_a_march_along_it_first_meets_a_wall()
    {
        var plan = new Maze(3, side: 4, seed: 1).Plan;
        var random = new Random(1);
        for (var trial = 0; trial < 300; trial++)
        {
            var beam = new Pose2(2.4 + random.NextDouble(), 2.4 + random.NextDouble(), 7 * random.NextDouble());
            var marched =
                Enumerable.Range(0, 200_000).First(step => plan.Touches(beam.ToWorld(new(step * 1e-4, 0)), 0)) * 1e-4;
            Assert.Equal(marched, plan.RangeFrom(beam, 20), 2e-4);
        }
    }

    [Fact]
    public void A_wall_stops_the_robot_but_not_its_wheels_and_each_such_step_is_counted()
    {
        // The wall is 1.6 m ahead, so five steps fit before it.
        var scenario = new Maze(1, side: 4, seed: 1).ScenarioTo([(0, 0)]) with { Start = new Pose2(2.3, 2.4, 0) };
        var world = new SimulatedWorld(scenario, seed: 1);
        var scan = world.Begin().Scan;

        var wheels = Enumerable.Range(0, 9)
            .Select(_ => world.Move(new(new Pose2(0.25, 0, 0), scenario.Vehicle.Noise)).Odometry)
            .ToList();

        Assert.Equal((360, 10), (scan.Ranges.Length, scan.RangeMax));
        Assert.Equal(1.6, scan.Ranges[180], 0.04);
        Assert.Equal(4, world.Collisions);
        Assert.Equal(2.3 + 5 * 0.25, world.Path[^1].Position.X, 0.08);
        Assert.All(wheels, odometry => Assert.InRange(double.Abs(odometry.Delta.Position.X - 0.25), 1e-9, 0.08));
    }

    public void Dispose() => folder.Dispose();

    private FloorPlan Load(string yaml, byte[] image)
    {
        folder.Write("plan.img", image);
        return FloorPlanReader.Load(folder.Write("plan.yaml", yaml));
    }
}
