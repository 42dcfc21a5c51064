using Rub.Math.Geometry;
using Rub.Perception.Simulation;
using Rub.Perception.Timing;

namespace Rub.Perception.Tests.Laser;

/// <summary>A slow laser on a robot that zigzags. Its keyframes, at their true poses, must lie on the walls.</summary>
public class DeskewTests
{
    private static readonly Building Room = new Building([])
        .WithBox(-3, -4, 16, 8).WithBox(1, 2.5, 1, 0.6).WithBox(4, -3.4, 0.7, 0.7).WithBox(8, 2.8, 1.5, 0.5);

    [Fact]
    public void Scans_that_do_not_state_their_times_are_bent()
    {
        var drive = Zigzag(sweepTime: 0.24);

        var robot = Take(drive, scan => scan with { TimeIncrement = 0 });

        Assert.InRange(robot.ShareOffWalls(drive), 0.3, 1);
    }

    [Theory]
    [InlineData(true, true, 0.01)]
    [InlineData(true, false, 0.02)]
    [InlineData(false, false, 0.05)]
    public void Scans_are_straightened_with_or_without_the_wheels(bool hasMotion, bool hasPath, double offWalls)
    {
        var drive = Zigzag(sweepTime: 0.24);

        var robot = new LaserTestRobot().Take(Frames(drive, scan => scan).Select(frame => frame with
        {
            Odometry = hasMotion ? frame.Odometry : null,
            OdometryPath = hasPath ? frame.OdometryPath : [],
        }));

        Assert.InRange(robot.ShareOffWalls(drive), 0, offWalls);
        Assert.InRange(robot.WorstConfidentError(drive), 0, 0.06);
        Assert.Empty(robot.Laser.Health(robot.State));
    }

    [Theory]
    [InlineData("reversed", "measures its last beam first")]
    [InlineData("instant", "measured at once")]
    [InlineData("impossible", "longer than the time between its scans")]
    public void Times_that_are_stated_wrongly_are_found_and_named(string fault, string words)
    {
        var drive = Zigzag(sweepTime: fault == "reversed" ? 0.24 : 0);

        var robot = Take(drive, scan => fault switch
        {
            "reversed" => scan with
            {
                AngleMin = scan.AngleMin + 359 * scan.AngleIncrement,
                AngleIncrement = -scan.AngleIncrement,
                Ranges = [.. scan.Ranges.Reverse()],
            },
            "instant" => scan with { TimeIncrement = 0.24 / 360 },
            _ => scan with { TimeIncrement = 0.25 },
        });

        var entry = Assert.Single(robot.Laser.Health(robot.State));
        Assert.Equal(HealthProblem.BeamTimes, entry.Problem);
        Assert.Contains(words, entry.Detail, StringComparison.Ordinal);
        Assert.InRange(robot.ShareOffWalls(drive, since: 30), 0, 0.05);
    }

    private static LaserDrive Zigzag(double sweepTime)
    {
        List<Pose2> path = [Pose2.Identity, Pose2.Identity];
        for (var step = 0; step < 70; step++)
            path.Add(path[^1].Retract([0.12, 0, 0.35 * double.Min(1, step / 4.0) * double.Cos(step / 2.0)]));
        var drive = new LaserDrive(path) { World = _ => Room, Laser = LaserTestRobot.AllRound };
        return drive.With(new() { Laser = new() { SweepTime = sweepTime } });
    }

    private static LaserTestRobot Take(LaserDrive drive, Func<LaserScan, LaserScan> driver) =>
        new LaserTestRobot().Take(Frames(drive, driver));

    /// <summary>As from a bag, whose wheels report on their own. The last scan has no path, and is left out.</summary>
    private static IEnumerable<Frame> Frames(LaserDrive drive, Func<LaserScan, LaserScan> driver)
    {
        var measurements = drive.Readings().SelectMany(reading => new Measurement[]
        {
            new WheelReading(reading.Time, reading.Wheels.Value), new ScanReading(reading.Time, driver(reading.Scan)),
        });
        var log = Perception.Formats.ScanLog.Whole("zigzag", Synchronizer.ForLog().Play(measurements));
        return log.Steps.SkipLast(1).Select(step => step.Frame);
    }
}
