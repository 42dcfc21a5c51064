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
    public const double Interval = 0.25;

    /// <summary>By step, since people walk and furniture is moved.</summary>
    public Func<int, Building> World { get; init; } = _ => Building.Office;

    /// <summary>Its angles, limits and mount, with as many ranges as it has beams.</summary>
    public LaserScan Laser { get; init; } = new(-double.Pi / 2, double.Pi / 180, 0, 30, [.. new float[181]]);

    /// <summary>In metres.</summary>
    public double RangeSigma { get; init; } = 0.01;

    /// <summary>What the wheels make of a step's motion, before noise; null for a robot that has none.</summary>
    public Func<int, Pose2, Pose2>? Wheels { get; init; } =
        (_, moved) => new(1.03 * moved.X, moved.Y, moved.Heading + 0.02 * moved.X);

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

    public SlamLog ToLog() => ScanLog.Whole("synthetic", new Synchronizer(0, 0).Play(Readings()));

    public IEnumerable<ScanReading> Readings()
    {
        var random = new Random(Seed);
        var wheels = Path[0];
        for (var step = 0; step < Path.Count; step++)
        {
            if (step > 0 && Wheels?.Invoke(step, Path[step - 1].Between(Path[step])) is { } moved)
            {
                var translationSigma = 0.02 * moved.Position.Length;
                var rotationSigma = 0.02 * (moved.Position.Length + double.Abs(moved.Heading));
                wheels *= new Pose2(
                    Around(moved.X, translationSigma),
                    Around(moved.Y, translationSigma),
                    Around(moved.Heading, rotationSigma));
            }
            var world = World(step);
            var laser = Path[step] * Laser.Mount;
            var ranges = Laser.Ranges.Select((_, beam) =>
            {
                var ray = laser * new Pose2(0, 0, Laser.AngleMin + beam * Laser.AngleIncrement);
                return (float)Around(world.RangeFrom(ray), RangeSigma);
            });
            yield return new(step * Interval, Laser with { Ranges = [.. ranges] })
            {
                Wheels = Wheels is null ? null : wheels,
            };
        }

        double Around(double mean, double sigma) => mean + sigma * Normal.Sample(random, 0, 1);
    }
}
