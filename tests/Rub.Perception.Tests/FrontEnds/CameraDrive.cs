using MathNet.Numerics.Distributions;
using MathNet.Numerics.Random;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.Formats;

namespace Rub.Perception.Tests.FrontEnds;

/// <summary>One camera that drives round a gentle bend, between points that it sees with their ids.</summary>
internal sealed class CameraDrive
{
    private const double TurnSigma = 0.01;

    private static readonly CameraModel Pinhole = new(700, 700, 600, 200);

    private readonly Random random;
    private readonly Point3[] points;

    public CameraDrive(int seed)
    {
        random = new MersenneTwister(seed, threadSafe: false);
        points =
            [.. Enumerable.Range(0, 200).Select(_ => new Point3(Between(-20, 20), Between(-5, 5), Between(5, 50)))];
    }

    public int Steps { get; init; } = 20;

    public double StepLength { get; init; } = 0.6;

    /// <summary>In metres: of the noise in a step's odometry, and what the odometry says of it.</summary>
    public (double True, double Stated) Sigma { get; init; } = (0.5, 0.5);

    public Pose3? Mount { get; init; }

    public Pose3 PoseAt(int step) =>
        new(StepLength * new Point3(0.005 * step * step, 0, step), Rotation3.Exp(new(0, 0.01 * step, 0)));

    public Frame[] Frames() =>
    [
        ArtificialFactors.FirstStep(0, PoseAt(0)).Frame with { Sightings = [.. SeenAt(0)] },
        .. Enumerable.Range(1, Steps).Select(step => new Frame
        {
            Odometry = new(
                ((Value)PoseAt(step - 1).Between(PoseAt(step))).Retract([.. Sigmas(Sigma.True).Select(Draw)]),
                Noise.FromSigmas(Sigmas(Sigma.Stated))),
            Sightings = [.. SeenAt(step)],
        }),
    ];

    private static double[] Sigmas(double metres) => [metres, metres, metres, TurnSigma, TurnSigma, TurnSigma];

    private IEnumerable<Sighting> SeenAt(int step)
    {
        var camera = PoseAt(step) * (Mount ?? Pose3.Identity);
        var model = Mount is { } mount ? Pinhole.MountedAt(mount) : Pinhole;
        foreach (var (id, local) in points.Select(camera.ToLocal).Index())
            if (local.Z is > 3 and < 30 && double.Abs(local.X) < 0.8 * local.Z)
                yield return new(
                    $"{id}",
                    new(model, Pinhole.Project(local) + new Point3(Draw(0.5), Draw(0.5), 0), Noise.Isotropic(2, 1)));
    }

    private double Between(double least, double most) => least + (most - least) * random.NextDouble();

    private double Draw(double sigma) => Normal.Sample(random, 0, sigma);
}
