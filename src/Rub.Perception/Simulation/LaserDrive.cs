using MathNet.Numerics.Distributions;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Timing;

namespace Rub.Perception.Simulation;

/// <summary>
/// A seeded log of a robot with wheels and a laser on a fixed route: for warming up, samples and tests.
/// </summary>
/// <param name="Path">The true pose at each scan.</param>
internal sealed record LaserDrive(IReadOnlyList<Pose2> Path, int Seed = 1)
{
    /// <summary>Between two scans, in seconds.</summary>
    public const double Interval = SimulatedSweep.Interval;

    private static readonly Func<int, Pose2, Pose2> UsualWheels =
        (_, moved) => new(1.03 * moved.X, moved.Y, moved.Heading + 0.02 * moved.X);

    /// <summary>By step, since people walk and furniture is moved.</summary>
    public Func<int, Building> World { get; init; } = _ => Building.Office;

    /// <summary>Its angles, limits and mount, with as many ranges as it has beams.</summary>
    public LaserScan Laser { get; init; } = new(-double.Pi / 2, double.Pi / 180, 0, 30, [.. new float[181]]);

    /// <summary>In metres.</summary>
    public double RangeSigma { get; init; } = 0.01;

    /// <summary>What the wheels make of a step's motion, before noise; null for a robot that has none.</summary>
    public Func<int, Pose2, Pose2>? Wheels { get; init; } = UsualWheels;

    /// <summary>See <see cref="With"/>.</summary>
    public RobotDefects Defects { get; private init; } = RobotDefects.None;

    /// <summary>The poses of a robot that turns on the spot towards each corner, and then drives there.</summary>
    /// <param name="stride">The most metres, or radians, between two.</param>
    public static List<Pose2> Along(IReadOnlyList<Point2> corners, double stride = 0.2)
    {
        List<Pose2> path = [new(corners[0].X, corners[0].Y, Bearing(corners[1] - corners[0]))];
        foreach (var corner in corners.Skip(1))
        {
            var leg = corner - path[^1].Position;
            Move(0, Angle.Wrap(Bearing(leg) - path[^1].Heading));
            Move(leg.Length, 0);
        }
        return path;

        static double Bearing(Point2 leg) => double.Atan2(leg.Y, leg.X);

        void Move(double length, double rotation)
        {
            var parts = (int)double.Ceiling((length + double.Abs(rotation)) / stride - 1e-9);
            for (var part = 0; part < parts; part++)
                path.Add(path[^1] * new Pose2(length / parts, 0, rotation / parts));
        }
    }

    /// <summary>A little way into the office and back, which closes a loop.</summary>
    public static SlamLog Toy() => new LaserDrive(Along([new(0, 0), new(10, 0), new(0, 0)], stride: 0.5)).ToLog();

    /// <summary>
    /// The same route for a robot with just these defects: the usual wheels lose their own. The path gains the steps
    /// of each spin and carry. Once set down, the robot goes on from the nearest pose of the route that is left.
    /// </summary>
    public LaserDrive With(RobotDefects defects)
    {
        List<Pose2> path = [Path[0]];
        for (var next = 1; next < Path.Count;)
        {
            var step = path.Count;
            if (defects.CarryAt(step) is { } carry)
            {
                path.Add(carry.PoseAt(step, path[^1]));
                if (path.Count == carry.End)
                    next = Enumerable.Range(next, Path.Count - next).MinBy(later => Apart(Path[later], carry.To)) + 1;
            }
            else
                path.Add(defects.SpinAt(step) is null ? Path[next++] : path[^1]);
        }
        return this with { Path = path, Defects = defects, Wheels = Wheels == UsualWheels ? (_, m) => m : Wheels };

        static double Apart(Pose2 a, Pose2 b) => a.Between(b).Position.Length + double.Abs(a.Between(b).Heading);
    }

    public SlamLog ToLog()
    {
        var steps = Steps().ToList();
        var frames = new Synchronizer(0, 0).Play(steps.Select(step => step.Reading))
            .Zip(steps, (timed, step) => timed with { Frame = timed.Frame with { Scans = step.Scans } });
        return ScanLog.Whole("synthetic", frames);
    }

    /// <summary>Of the first laser.</summary>
    public IEnumerable<ScanReading> Readings() => Steps().Select(step => step.Reading);

    /// <summary>Each step's reading, and the scans of all its lasers.</summary>
    public IEnumerable<(ScanReading Reading, ImmutableArray<LaserScan> Scans)> Steps()
    {
        var random = new Random(Seed);
        var wheels = Path[0];
        for (var step = 0; step < Path.Count; step++)
        {
            if (step > 0 && Wheels?.Invoke(step, RolledTo(step)) is { } moved)
            {
                var translationSigma = 0.02 * moved.Position.Length;
                var rotationSigma = 0.02 * (moved.Position.Length + double.Abs(moved.Heading));
                wheels *= Defects.CountedByWheels(new(
                    Around(moved.X, translationSigma),
                    Around(moved.Y, translationSigma),
                    Around(moved.Heading, rotationSigma)));
            }
            var world = World(step);
            Func<Pose2, double> toWall = ray => world.RangeFrom(ray);
            ImmutableArray<LaserScan> scans =
            [
                .. SimulatedSweep.Of(Laser, Defects, Path, step)
                    .Select(sweep => sweep.ToScan(beam => (float)Around(sweep.TrueRange(beam, toWall), RangeSigma))),
            ];
            yield return (new(step * Interval, scans[0]) { Wheels = Wheels is null ? null : wheels }, scans);
        }

        double Around(double mean, double sigma) => mean + sigma * Normal.Sample(random, 0, 1);
    }

    /// <summary>The motion that the wheels make. While they spin it is the one that the route has next.</summary>
    private Pose2 RolledTo(int step)
    {
        if (Defects.CarryAt(step) is not null)
            return Pose2.Identity;
        var driven = Defects.SpinAt(step)?.End ?? step;
        return Path[driven - 1].Between(Path[driven]);
    }
}
