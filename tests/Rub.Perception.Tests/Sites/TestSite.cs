using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Robots;
using Rub.Perception.Simulation;
using Rub.Perception.Sites;
using Rub.Perception.Tests.Laser;

namespace Rub.Perception.Tests.Sites;

/// <summary>A site in the office, whose robots drive one after another.</summary>
internal sealed class TestSite(SavedMap founding)
{
    private const int StepsBetweenExchanges = 20;

    public static LaserDrive Lap { get; } = LaserTestRobot.Laps(stride: 0.25) with { Laser = LaserTestRobot.AllRound };

    /// <summary>The first corridor and a little more.</summary>
    public static LaserDrive Corridor { get; } = Lap with { Path = OfficeMap.Path, Seed = 2 };

    public static SavedMap Office { get; } = new LaserTestRobot().Take(Lap).Robot.BuildMap();

    public Site Site { get; set; } = Site.Found(founding, null);

    public List<Contribution> Sent { get; } = [];

    public bool IsInReach { get; set; } = true;

    /// <summary>Of the points of the scans that robots have added: those over 0.1 m from any true wall.</summary>
    public double ShareOffWalls(Building world)
    {
        var points = Site.Scans.All.Select(scan => scan.Scan.Posed)
            .SelectMany(posed => posed.Scan.Points, (posed, point) => posed.Pose.ToWorld(new(point.X, point.Y)));
        return points.Average(point => world.DistanceTo(point) > 0.1 ? 1.0 : 0);
    }

    /// <param name="start">What the robot is told of its first pose; by default the truth.</param>
    public Robot Drive(string name, LaserDrive drive, Pose2? start = null, Action<int> afterStep = null)
    {
        var membership = new SiteMembership("office", name, Run: (ulong)drive.Seed) { HadMap = Site.Map is not null };
        var robot = new Robot(new(Space.Planar) { Site = membership }).InSite(Site.ViewFor(null));
        var frames = OfficeMap.FramesOf(drive);
        var pose = start ?? drive.Path[0];
        var prior = new PriorFactor(Key.Pose(Space.Planar, 0), pose, Noise.Isotropic(3, 0.001));
        frames[0] = frames[0] with { Start = pose, Factors = [prior] };
        foreach (var (step, frame) in frames.Index())
        {
            robot = robot.Step(frame).Robot;
            if (step % StepsBetweenExchanges == 0)
                robot = Exchange(robot);
            afterStep?.Invoke(step);
        }
        return Exchange(robot);
    }

    public Robot Exchange(Robot robot)
    {
        if (!IsInReach)
            return robot;
        while (Contribution.Next(robot, Site, flush: true) is { } contribution)
            Send(contribution);
        return robot.InSite(Site.ViewFor(robot));
    }

    public Judged Send(Contribution contribution)
    {
        Sent.Add(contribution);
        var judged = ContributionJudge.Judge(Site, contribution);
        Site = Site.Apply(judged);
        return judged;
    }

    /// <summary>What a robot on a drive would claim if it were sure of these poses.</summary>
    public static IEnumerable<Contribution> Claims(string name, LaserDrive drive, Func<Pose2, Pose2> believed) =>
        drive.Readings()
            .Zip(drive.Path, (reading, truth) => new PosedScan(FilteredScan.Of(reading.Scan), believed(truth)))
            .Select((posed, step) => new SubmapScan(step, step, posed))
            .Where(scan => scan.Step % 2 == 0)
            .Chunk(Contribution.MaxLength)
            .Select(scans => new Contribution(new(name, (ulong)drive.Seed), [.. scans]));

    public byte[] MapBytes()
    {
        using var file = new MemoryStream();
        MapFile.Write(file, Site.Map);
        return file.ToArray();
    }

    public bool IsOccupiedNear(double x, double y)
    {
        var grid = Site.Map.DrawGrid().Grid;
        var (column, row) = grid.Layout.CellOf(new(x, y));
        return grid.Within(column - 2, row - 2, 5) == Occupancy.Occupied;
    }
}
