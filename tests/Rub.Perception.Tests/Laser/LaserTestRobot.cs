using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.Mapping;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Laser;

/// <summary>Takes a drive's scans through all phases and searches, without actors.</summary>
internal sealed class LaserTestRobot(SlamOptions options = null, SavedMap map = null, bool extends = false)
{
    public static LaserScan AllRound { get; } = new(-double.Pi, double.Tau / 360, 0, 30, [.. new float[360]]);

    public Robot Robot { get; private set; } =
        new(new RobotSpec(Space.Planar) { Options = options, Map = map, Extends = extends });

    public SlamState State => Robot.Slam;

    public PerceptionState Perception => Robot.Perception;

    public LaserFrontEnd Laser => Perception.Find<LaserFrontEnd>();

    /// <summary>What the robot was told at each step.</summary>
    public List<(Pose2 Pose, bool IsLost)> Answers { get; } = [];

    public int HeldPoses => State.Belief.Variables.Count();

    public ImmutableArray<PosedScan> Scans => Robot.Scans.Map.Scans(State.SolveMap().Values);

    /// <summary>Laps of the office, and a few metres more.</summary>
    public static LaserDrive Laps(int laps = 1, double stride = 0.2) => new(LaserDrive.Along(
        [new(0, 0), .. Enumerable.Repeat(Building.OfficeLap.Skip(1), laps).SelectMany(lap => lap), new(6, 0)], stride));

    public static double Distance(Pose2 a, Pose2 b) => (a.Position - b.Position).Length;

    /// <summary>The same robot, to go on apart from this one. It has no answers yet.</summary>
    public LaserTestRobot Fork() => new(options, map, extends) { Robot = Robot };

    public LaserTestRobot Take(LaserDrive drive) =>
        Take(map is null ? drive.ToLog() : drive.ToLog().Unanchored(map.FirstFrame));

    public LaserTestRobot Take(SlamLog log) => Take(log.Steps.Select(step => step.Frame));

    public LaserTestRobot Take(params IEnumerable<Frame> frames)
    {
        foreach (var frame in frames)
        {
            var intending = frame.Odometry is { } action ? Robot.Intend(action) : Robot;
            Robot = intending.Step(frame).Robot;
            Answers.Add((State.Pose.AsPose2(), Robot.IsLost == true));
        }
        return this;
    }

    /// <summary>Of the final trajectory, which must have every step.</summary>
    public double WorstError(LaserDrive drive)
    {
        var poses = State.WithMarginalized(State.SolveMap().Values);
        return drive.Path.Select((truth, step) => Distance(truth, poses[Key.Pose(Space.Planar, step)].AsPose2())).Max();
    }

    /// <summary>Of the keyframes' points from a step on, at their true poses: those over 0.1 m from any wall.</summary>
    public double ShareOffWalls(LaserDrive drive, int since = 0)
    {
        var isOff =
            from keyframe in Laser.Keyframes.All
            where keyframe.Step >= since
            from point in keyframe.Scan.Points
            let place = drive.Path[keyframe.Step].ToWorld(new(point.X, point.Y))
            select drive.World(keyframe.Step).Walls.All(wall => DistanceTo(wall.From - place, wall.To - place) > 0.1);
        return isOff.Average(off => off ? 1.0 : 0);

        static double DistanceTo(Point2 from, Point2 to)
        {
            var wall = to - from;
            var along = -(from.X * wall.X + from.Y * wall.Y) / (wall.Length * wall.Length);
            return (from + double.Clamp(along, 0, 1) * wall).Length;
        }
    }

    /// <summary>Of the answers that did not say that the robot was lost; 0 if all did.</summary>
    public double WorstConfidentError(LaserDrive drive) =>
        Answers.Zip(drive.Path, (answer, truth) => answer.IsLost ? 0 : Distance(answer.Pose, truth)).Max();
}
