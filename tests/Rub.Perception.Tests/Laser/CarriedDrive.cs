using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Laser;

/// <summary>What a robot's laser shows while it is carried.</summary>
public enum OnTheWay
{
    /// <summary>It is set down before the next scan.</summary>
    Jump,
    Invalid,
    NoReturns,
    Covered,

    /// <summary>It is carried along the corridor, and sees.</summary>
    Seeing,
}

/// <summary>What else says that a robot has moved.</summary>
public enum Aid
{
    StillWheels,
    NoMotion,

    /// <summary>Still wheels, and a right prior as it is set down.</summary>
    Prior,

    /// <summary>Its wheels go on turning in the air.</summary>
    RollingWheels,
}

/// <summary>
/// A robot laps a ring of corridors, is carried to a drawn place of it and turned, and drives on for 20 m.
/// </summary>
internal sealed class CarriedDrive
{
    private const double Stride = 0.25;
    private const int StepsOnTheWay = 12, StepsOf20Metres = 80;

    private readonly Aid aid;

    /// <param name="seed">An odd one draws the floor too, whose corridors are alike but for a few boxes.</param>
    public CarriedDrive(int seed, OnTheWay way, Aid aid)
    {
        this.aid = aid;
        var random = new Random(seed);
        var floor = seed % 2 == 0 ? Building.Office : DrawnFloor(random);
        var lap = LaserDrive.Along(seed % 2 == 0 ? Building.OfficeLap : RingLap, Stride);
        List<Pose2> laps = [.. lap, .. LaserDrive.Along([new(0, 1), new(0, 0), new(1, 0)], Stride)[5..^4]];
        LiftedAt = laps.Count + random.Next(5, laps.Count / 2);
        var to = LiftedAt + random.Next(20, laps.Count - 20);
        List<Pose2> path = [.. Enumerable.Range(0, LiftedAt).Select(At)];
        var turn = way == OnTheWay.Seeing || random.Next(2) == 0 ? 0 : double.Tau * (random.NextDouble() - 0.5);
        if (way == OnTheWay.Seeing)
            path.AddRange(Enumerable.Range(LiftedAt, to - LiftedAt).Select(At));
        else if (way != OnTheWay.Jump)
            path.AddRange(Enumerable.Repeat(At(to), StepsOnTheWay));
        SetDownAt = path.Count;
        var turns = (int)double.Ceiling(double.Abs(turn) / Stride);
        path.AddRange(Enumerable.Range(0, turns).Select(one => At(to) * new Pose2(0, 0, turn - turn * one / turns)));
        path.AddRange(Enumerable.Range(to, StepsOf20Metres).Select(At));
        Drive = new(path, seed)
        {
            World = step => IsOnTheWay(step) ? Shown(way, floor, path[step]) : floor,
            Laser = LaserOf(seed),
            Wheels = aid == Aid.NoMotion ? null : Counted,
        };
        IsInvalidOnTheWay = way == OnTheWay.Invalid;

        Pose2 At(int step) => laps[step % laps.Count];
    }

    public LaserDrive Drive { get; }

    /// <summary>The first step that it is not where it drove to.</summary>
    public int LiftedAt { get; }

    public int SetDownAt { get; }

    private static ImmutableArray<Point2> RingLap => [new(0, 0), new(16, 0), new(16, 9), new(0, 9), new(0, 0)];

    private bool IsInvalidOnTheWay { get; }

    public List<Frame> Frames()
    {
        List<Frame> frames = [.. Drive.ToLog().Steps.Select(step => step.Frame)];
        for (var step = LiftedAt; step < SetDownAt && IsInvalidOnTheWay; step++)
        {
            var scan = frames[step].Scan;
            frames[step] = frames[step] with { Scan = scan with { Ranges = [.. new float[scan.Ranges.Length]] } };
        }
        if (aid == Aid.Prior)
        {
            var told = Drive.Path[SetDownAt] * new Pose2(0.03, -0.02, 0.01);
            var prior = new PriorFactor(Key.Pose(Space.Planar, SetDownAt), told, Noise.FromSigmas(0.05, 0.05, 0.02));
            frames[SetDownAt] = frames[SetDownAt] with { Factors = [prior] };
        }
        return frames;
    }

    /// <summary>How many answers from the lift on were not lost, and over 0.3 m off.</summary>
    public int SureAndWrong(LaserTestRobot robot) => robot.Answers.Zip(Drive.Path).Skip(LiftedAt)
        .Count(one => !one.First.IsLost && LaserTestRobot.Distance(one.First.Pose, one.Second) > 0.3);

    /// <summary>Of the final trajectory, but for the way.</summary>
    public double WorstError(LaserTestRobot robot)
    {
        var poses = robot.State.WithMarginalized(robot.State.SolveMap().Values);
        return Enumerable.Range(0, Drive.Path.Count)
            .Where(step => !IsOnTheWay(step))
            .Max(step => LaserTestRobot.Distance(Drive.Path[step], poses[Key.Pose(Space.Planar, step)].AsPose2()));
    }

    private static LaserScan LaserOf(int seed) => (seed % 3) switch
    {
        0 => new(-double.Pi / 2, double.Pi / 180, 0, 30, [.. new float[181]]),
        1 => new(-double.Pi, double.Tau / 360, 0, 12, [.. new float[360]]),
        _ => new(-0.75 * double.Pi, double.Pi / 180, 0, 6, [.. new float[271]]),
    };

    private static Building Shown(OnTheWay way, Building floor, Pose2 at) => way switch
    {
        OnTheWay.Seeing => floor,
        OnTheWay.Covered => new Building([]).WithBox(at.X - 0.3, at.Y - 0.25, 0.6, 0.5),
        _ => new([]),
    };

    private static Building DrawnFloor(Random random)
    {
        const double Half = 1.3;
        var floor = new Building([])
            .WithBox(-Half, -Half, 16 + 2 * Half, 9 + 2 * Half)
            .WithBox(Half, Half, 16 - 2 * Half, 9 - 2 * Half);
        var lap = LaserDrive.Along(RingLap, stride: 0.5);
        for (var at = random.Next(6); at < lap.Count; at += random.Next(4, 12))
        {
            var middle = lap[at].ToWorld(new(0, random.Next(2) == 0 ? Half : -Half));
            var size = 0.4 + 0.6 * random.NextDouble();
            // Near a corner it would stand in the robot's way.
            if (lap.TrueForAll(pose => (pose.Position - middle).Length > 1.2))
                floor = floor.WithBox(middle.X - size / 2, middle.Y - size / 2, size, size);
        }
        return floor;
    }

    private bool IsOnTheWay(int step) => step >= LiftedAt && step < SetDownAt;

    private Pose2 Counted(int step, Pose2 moved)
    {
        if (step < LiftedAt || step > SetDownAt)
            return new(1.01 * moved.X, moved.Y, moved.Heading);
        return aid == Aid.RollingWheels ? new(Stride, 0, 0) : Pose2.Identity;
    }
}
