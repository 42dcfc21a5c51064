using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Mapping;
using Rub.Perception.Persistence;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Laser;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Bags;

/// <summary>A front and a rear laser at 4 Hz. The rear one is 0.125 s behind, and each drops out for a while.</summary>
public sealed class SeveralLasersTests : IDisposable
{
    private static readonly Pose2 Front = new(0.3, 0.1, 0.5), Rear = new(-0.3, -0.1, -2.6);

    // Every other pose is one of the rear laser's.
    private static readonly LaserDrive Drive =
        new LaserDrive(LaserDrive.Along([new(12, 0), new(19, 0), new(20, 2), new(20, 7)], stride: 0.1))
            .With(RobotDefects.None);

    private readonly TempFolder folder = new();

    [Fact]
    public void Scans_that_are_near_in_time_make_one_step_and_lie_on_the_walls()
    {
        var log = Read();
        var frames = log.Play().Select(step => step.Frame).ToList();
        var truth = Drive with
        {
            Path = [.. frames.Select(frame => Drive.Path[(int)double.Round((frame.Time.Value - TestBag.Start) * 8)])],
        };

        var robot = new LaserTestRobot().Take(frames);

        Assert.Equal(["/front", "/rear"], log.Sources.Used.Take(2).Select(source => source.Topic));
        Assert.InRange(frames.Count(frame => frame.Scans.Length == 1), 20, 23);
        Assert.InRange(robot.WorstError(truth), 0, 0.05);
        Assert.Equal(0, robot.ShareOffWalls(truth));
        Assert.All(
            robot.Scans.SelectMany(posed => posed.Scan.Sweeps),
            sweep => Assert.Equal(sweep.Laser == 0 ? Front.X : Rear.X, sweep.Origin.X, 0.11));
    }

    [Fact]
    public void A_saved_map_keeps_each_lasers_returns_and_origin()
    {
        Sweep[] sweeps = [new(0, new(1, 0), [new(3, 0)], []), new(1, new(-1, 1), [new(-1, 3)], [new(-4, 1)])];
        MapFile.Save(new([new(new(sweeps), Pose2.Identity)], null), folder["map.rub"]);

        var scans = MapFile.Load(folder["map.rub"]).Scans;

        var grid = OccupancyGrid.Of(scans, GridLayout.Around(scans));
        Assert.Equal(
            sweeps.Select(one => (one.Laser, one.Origin)), scans[0].Scan.Sweeps.Select(one => (one.Laser, one.Origin)));
        Assert.Equal((Occupancy.Free, Occupancy.Unknown), (grid.At(new(-0.99, 2)), grid.At(new(0, 1.5))));
        // An earlier release reads these fields alone.
        Assert.Equal([1000, 0], scans[0].Scan.Encode().Origin);
    }

    public void Dispose() => folder.Dispose();

    private SlamLog Read()
    {
        var bag = new TestBag()
            .Link("/tf_static", 0, "base_link", "front", Front)
            .Link("/tf_static", 0, "base_link", "rear", Rear);
        foreach (var (step, (front, rear)) in ReadingsAt(Front).Zip(ReadingsAt(Rear)).Index())
        {
            var time = step / 8.0;
            bag.Link("/tf", time, "odom", "base_link", front.Wheels.Value);
            if (step % 2 == 0 && step is not (>= 40 and < 60))
                bag.Scan("/front", time, "front", front.Scan);
            if (step % 2 == 1 && step is not (>= 100 and < 120))
                bag.Scan("/rear", time, "rear", rear.Scan);
        }
        return LogReader.Read(bag.Write(folder["run.mcap"]), new()
        {
            Topics = ImmutableDictionary<SensorKind, string>.Empty.Add(SensorKind.Scan, "/front"),
            FurtherScans = ["/rear"],
        });

        static IEnumerable<Perception.Timing.ScanReading> ReadingsAt(Pose2 mount) =>
            (Drive with { Laser = Drive.Laser with { Mount = mount } }).Readings();
    }
}
