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

    /// <summary>Of the answers that did not say that the robot was lost; 0 if all did.</summary>
    public double WorstConfidentError(LaserDrive drive) =>
        Answers.Zip(drive.Path, (answer, truth) => answer.IsLost ? 0 : Distance(answer.Pose, truth)).Max();
}
