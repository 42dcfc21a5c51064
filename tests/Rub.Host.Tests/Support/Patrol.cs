using System.Globalization;
using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;

namespace Rub.Host.Tests.Support;

public enum PatrolKind
{
    /// <summary>It sees the points within 3 m.</summary>
    Landmarks,

    /// <summary>Half of its steps match some earlier pass over the same spot.</summary>
    Closures,
}

/// <summary>
/// A robot that wanders for ever along the aisles of a warehouse, which are 5 m apart, in steps of 1 m.
/// </summary>
/// <param name="Across">In aisles; likewise <paramref name="Up"/>.</param>
internal sealed record Patrol(PatrolKind Kind, int Seed, int Across = 8, int Up = 5)
{
    private const int Aisle = 5, PointsInBay = 5;

    public static Noise MotionNoise { get; } = Noise.FromSigmas(0.03, 0.03, 0.01);

    public static Noise SightNoise { get; } = Noise.FromSigmas(0.05, 0.05);

    public (SlamLog Log, GroundTruth Truth) First(int count)
    {
        var steps = Steps().Take(count).ToList();
        var log = new SlamLog(
            "patrol", Space.Planar, [.. steps.Select((step, number) => new LogStep(number, step.Frame))]);
        return (log, new([.. steps.Select(step => (Point3?)step.Truth.Position)])
        {
            Poses = [.. steps.Select(step => (Pose3?)step.Truth.ToPose3())],
        });
    }

    public IEnumerable<(Frame Frame, Value Truth)> Steps()
    {
        var random = new Random(Seed);
        Point3[] points =
        [
            .. Enumerable.Range(0, PointsInBay * Across * Up).Select(_ => new Point3(Anywhere(Across), Anywhere(Up), 0))
        ];
        Dictionary<(double, double), List<(int Step, Value Pose)>> passes = [];
        Value last = default;
        foreach (var (number, pose) in Route(random).Index())
        {
            var frame = number == 0
                ? ArtificialFactors.FirstStep(0, pose).Frame
                : new Frame { Odometry = new Motion(Disturbed(last.Between(pose), 0.03, 0.03, 0.01), MotionNoise) };
            yield return (Kind == PatrolKind.Landmarks
                ? frame with { Sightings = [.. Sightings(pose)] }
                : frame with { Factors = [.. frame.Factors, .. Closures(number, pose)] }, pose);
            last = pose;
        }

        double Anywhere(int aisles) => random.NextDouble() * (Aisle * aisles + 4) - 2;

        Value Disturbed(Value value, params double[] sigmas) =>
            value.Retract([.. sigmas.Select(sigma => Normal.Sample(random, 0, sigma))]);

        IEnumerable<Sighting> Sightings(Value pose) =>
            from point in points.Index()
            where (point.Item - pose.Position).Length < 3 && random.NextDouble() < 0.9
            let reading = Disturbed(Value.Point(Space.Planar, pose.ToLocal(point.Item)), 0.05, 0.05).Position
            select new Sighting(
                point.Index.ToString(CultureInfo.InvariantCulture), new(PointModel.Planar, reading, SightNoise));

        IEnumerable<Factor> Closures(int number, Value pose)
        {
            var spot = (double.Round(pose.Position.X), double.Round(pose.Position.Y));
            var earlier = passes.TryGetValue(spot, out var known) ? known : passes[spot] = [];
            if (earlier.Count > 0
                && random.NextDouble() < 0.5
                && earlier[random.Next(earlier.Count)] is var (step, then))
                yield return new RelativePoseFactor(
                    Key.Pose(Space.Planar, step),
                    Key.Pose(Space.Planar, number),
                    Disturbed(then.Between(pose), 0.03, 0.03, 0.01),
                    MotionNoise);
            earlier.Add((number, pose));
        }
    }

    private IEnumerable<Value> Route(Random random)
    {
        yield return Pose2.Identity;
        (int X, int Y)[] ways = [(1, 0), (-1, 0), (0, 1), (0, -1)];
        for ((int X, int Y) at = (0, 0), way = (0, 0); ; at = (at.X + way.X, at.Y + way.Y))
        {
            var open = Array.FindAll(ways, next =>
                next != (-way.X, -way.Y) && (uint)(at.X + next.X) <= Across && (uint)(at.Y + next.Y) <= Up);
            way = open[random.Next(open.Length)];
            for (var metres = 1; metres <= Aisle; metres++)
                yield return new Pose2(
                    Normal.Sample(random, Aisle * at.X + metres * way.X, 0.05),
                    Normal.Sample(random, Aisle * at.Y + metres * way.Y, 0.05),
                    Normal.Sample(random, double.Atan2(way.Y, way.X), 0.02));
        }
    }
}
