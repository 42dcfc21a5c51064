using System.Globalization;
using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Formats;

namespace Rub.Perception.Simulation;

/// <summary>
/// Seeded logs of a robot on a fixed route with a landmark beside every other pose: for warming up,
/// samples and benchmarks.
/// </summary>
internal static class SyntheticLog
{
    private const int LandmarkSpacing = 2, StepsInView = 5;

    /// <summary>Laps of a circle, closing a loop to the lap before at every third step.</summary>
    public static SlamLog Laps(Space space, int steps, int stepsPerLap, int seed) =>
        Drive(space, steps, stepsPerLap, _ => double.Tau / stepsPerLap, seed);

    /// <summary>A winding road that never comes back.</summary>
    public static SlamLog Road(Space space, int steps, int seed) =>
        Drive(space, steps, int.MaxValue, step => 0.02 * double.Cos(step / 40.0), seed);

    private static SlamLog Drive(Space space, int steps, int stepsPerLap, Func<int, double> rotation, int seed)
    {
        var random = new Random(seed);
        double[] motionSigmas = space == Space.Planar ? [0.05, 0.05, 0.02] : [0.05, 0.05, 0.05, 0.02, 0.02, 0.02];
        double[] sightSigmas = space == Space.Planar ? [0.1, 0.1] : [0.1, 0.1, 0.1];
        var motionNoise = Noise.FromSigmas(motionSigmas);
        var sightNoise = Noise.FromSigmas(sightSigmas);
        var model = space == Space.Planar ? PointModel.Planar : PointModel.Spatial;

        List<Value> route = [Value.IdentityPose(space)];
        while (route.Count <= steps + StepsInView)
        {
            var yaw = rotation(route.Count);
            route.Add(route[^1].Retract(space == Space.Planar ? [1, 0, yaw] : [1, 0, 0, 0, 0, yaw]));
        }

        var anchor = new PriorFactor(
            Key.Pose(space, 0), route[0], Noise.Isotropic(route[0].Dimension, SlamLog.AnchorSigma));
        List<LogStep> log =
            [new(0, new() { Start = route[0], Factors = [anchor], Sightings = Sightings(0) }) { AddedFactors = 1 }];
        for (var step = 1; step < steps; step++)
            log.Add(new(step, new()
            {
                Odometry = new Motion(Relative(step - 1, step), motionNoise),
                Factors = step >= stepsPerLap && step % 3 == 0 ? [Closure(step - stepsPerLap, step)] : [],
                Sightings = Sightings(step),
            }));
        return new("synthetic", space, log);

        Value Perturbed(Value value, double[] sigmas) =>
            value.Retract([.. sigmas.Select(sigma => Normal.Sample(random, 0, sigma))]);

        Value Relative(int from, int to) => Perturbed(route[from].Between(route[to]), motionSigmas);

        Factor Closure(int from, int to) =>
            new RelativePoseFactor(Key.Pose(space, from), Key.Pose(space, to), Relative(from, to), motionNoise);

        ImmutableArray<Sighting> Sightings(int step) =>
        [
            .. Enumerable.Range(step, StepsInView)
                .Where(index => index % stepsPerLap % LandmarkSpacing == 0 && random.NextDouble() < 0.95)
                .Select(index => See(step, index)),
        ];

        Sighting See(int step, int index)
        {
            var number = index % stepsPerLap / LandmarkSpacing;
            var offset = new Point3(0, number % 2 == 0 ? 2 : -3, space == Space.Planar ? 0 : 1);
            var position = route[index % stepsPerLap].ToWorld(offset);
            var reading = Perturbed(Value.Point(space, route[step].ToLocal(position)), sightSigmas);
            return new(
                (steps + number).ToString(CultureInfo.InvariantCulture), new(model, reading.Position, sightNoise));
        }
    }
}
