using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Math.Tests.Reuse;

/// <summary>
/// A robot that retains the map and one that retains all, which drive round a circle and measure the same. Without
/// noise both are linearised at the truth, so their covariances differ only by what is retained.
/// </summary>
internal sealed class RetentionTwins
{
    public const int Lap = 80;

    // In metres.
    private const double Stride = 0.4;

    private readonly Space space;
    private readonly Random random;
    private readonly double odometrySigma, sigma;

    // By step: how many strides the robot has driven.
    private readonly List<int> strides = [0];

    /// <param name="sigma">Of closures, fixes and sightings, in metres.</param>
    public RetentionTwins(Space space, int seed, double odometrySigma, double sigma)
    {
        this.space = space;
        this.odometrySigma = odometrySigma;
        this.sigma = sigma;
        random = new(seed);
        Reduced = Start(Retention.Map);
        Exact = Start(Retention.All);
    }

    public SlamState Reduced { get; private set; }

    public SlamState Exact { get; private set; }

    /// <summary>Of the newest pose's sigma over the exact one, at any step so far and along any of its axes.</summary>
    public double Lowest { get; private set; } = double.PositiveInfinity;

    /// <inheritdoc cref="Lowest"/>
    public double Highest { get; private set; }

    private Key Landmark => Key.Landmark(space, 0);

    private Value LandmarkTruth => Value.Point(space, new(1, 3, 0));

    public Key Pose(int step) => Key.Pose(space, step);

    public void Drive(int steps)
    {
        for (var step = 0; step < steps; step++)
            Step(1, () => []);
    }

    /// <param name="forward">In strides.</param>
    /// <param name="measure">Is called once the new pose has a truth.</param>
    public void Step(int forward, Func<Factor[]> measure)
    {
        strides.Add(strides[^1] + forward);
        var step = strides.Count - 1;
        var amendment = new Amendment
        {
            Pose = new(Pose(step), Truth(step)),
            Motion = Between(step - 1, step, odometrySigma),
            Added = [.. measure()],
        };
        Reduced = Phases.Amend(Phases.Prepare(Reduced), amendment).Posterior;
        Exact = Phases.Amend(Phases.Prepare(Exact), amendment).Posterior;
        double[] ratios = [.. Ratios(Reduced.Belief.Covariance(Pose(step)), Exact.Belief.Covariance(Pose(step)))];
        Lowest = double.Min(Lowest, ratios.Min());
        Highest = double.Max(Highest, ratios.Max());
    }

    /// <summary>As <see cref="Lowest"/>, but of every variable that is held now.</summary>
    public double LowestOfAll()
    {
        var exact = Exact.Belief.MarginalCovariances();
        return Reduced.Belief.MarginalCovariances().SelectMany(held => Ratios(held.Value, exact[held.Key])).Min();
    }

    public Func<Factor[]> Closure(int from) => () => [Between(from, strides.Count - 1, sigma)];

    /// <param name="kinds">1 for closures, 2 for sightings too, and 3 for fixes too.</param>
    public Func<Factor[]> RandomMeasurements(int kinds) => () =>
    {
        var newest = strides.Count - 1;
        var old = random.Next(newest - 48);
        var lapsAgo = newest - Lap * (1 + random.Next(newest / Lap));
        return random.Next(kinds + 1) switch
        {
            1 => [Between(int.Max(0, lapsAgo + random.Next(-2, 3)), newest, sigma)],
            2 => [Sighting(old)],
            3 => [Fix(old)],
            _ => [],
        };
    };

    public Factor Fix(int step) =>
        new PositionFactor(Pose(step), Value.Point(space, Truth(step).Position), PointNoise());

    public Factor Sighting(int step)
    {
        var model = space == Space.Planar ? PointModel.Planar : PointModel.Spatial;
        return new LandmarkFactor(
            Pose(step), Landmark, new(model, Truth(step).ToLocal(LandmarkTruth.Position), PointNoise()));
    }

    private static IEnumerable<double> Ratios(double[,] reduced, double[,] exact) =>
        Enumerable.Range(0, exact.GetLength(0)).Select(axis => double.Sqrt(reduced[axis, axis] / exact[axis, axis]));

    private Value Truth(int step)
    {
        var angle = double.Tau * strides[step] / Lap;
        var radius = Stride * Lap / double.Tau;
        Value pose = new Pose2(radius * double.Sin(angle), radius * (1 - double.Cos(angle)), angle);
        return space == Space.Planar ? pose : pose.ToPose3();
    }

    private Noise PointNoise() => Noise.Isotropic(space.PointKind.Dimension, sigma);

    private RelativePoseFactor Between(int from, int to, double metres)
    {
        var sigmas = Enumerable.Range(0, space.PoseKind.Dimension)
            .Select(axis => axis < space.PointKind.Dimension ? metres : metres / 3);
        return new(Pose(from), Pose(to), Truth(from).Between(Truth(to)), Noise.FromSigmas([.. sigmas]));
    }

    private SlamState Start(Retention retain)
    {
        var first = new Amendment
        {
            Pose = new(Pose(0), Truth(0)),
            Variables = [new(Landmark, LandmarkTruth)],
            Added = [new PriorFactor(Pose(0), Truth(0), Noise.Isotropic(Pose(0).Dimension, 1e-3)), Sighting(0)],
        };
        return Phases.Amend(SlamState.Start(space, new() { Retain = retain }), first).Posterior;
    }
}
