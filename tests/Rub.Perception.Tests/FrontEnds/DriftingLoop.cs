using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception;
using Rub.Perception.Formats;

namespace Rub.Tests.Support;

/// <summary>
/// A lap and a third, with trees along the first quarter, and odometry that slips by 7 m on the bare part.
/// </summary>
internal static class DriftingLoop
{
    private const int Lap = 120;

    public static SlamLog Of(int seed)
    {
        var random = new Random(seed);
        Value[] route = [.. Enumerable.Range(0, Lap + 40).Select(step => step * double.Tau / Lap)
            .Select(turn => (Value)new Pose2(20 * double.Sin(turn), 20 - 20 * double.Cos(turn), turn))];
        Point3[] trees =
            [.. route.Take(30).Select(pose => pose.ToWorld(new(random.NextDouble(), 8 * random.NextDouble() - 4, 0)))];
        var steps = route.Select((pose, step) => new LogStep(step, Moved(step) with { Sightings = Seen(pose) }));
        return new("loop", Space.Planar, [.. steps]);

        Frame Moved(int step) => step == 0 ? ArtificialFactors.FirstStep(0, Pose2.Identity).Frame : new()
        {
            Odometry = new(
                route[step - 1].Between(route[step]).Compose(new Pose2(step is > 40 and < 100 ? 0.12 : 0, 0, 0)),
                Noise.FromSigmas(0.005, 0.005, 0.0005)),
        };

        ImmutableArray<Sighting> Seen(Value pose) =>
        [
            .. trees.Select(pose.ToLocal).Index().Where(tree => tree.Item.Length < 6).Select(tree => new Sighting(
                $"{tree.Index}",
                new(PointModel.Planar, tree.Item + new Point3(Error(), Error(), 0), Noise.Isotropic(2, 0.05)))),
        ];

        double Error() => Normal.Sample(random, 0, 0.05);
    }
}
