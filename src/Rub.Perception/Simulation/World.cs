using System.Globalization;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Random;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Simulation;

/// <summary>The truth. A robot learns of it only through frames.</summary>
internal sealed class World
{
    private readonly Scenario scenario;
    private readonly Random random;
    private readonly List<Value> path = [];

    public World(Scenario scenario, int seed)
    {
        // System.Random gives related numbers for neighbouring seeds.
        (this.scenario, random) = (scenario, new MersenneTwister(seed, threadSafe: false));
        var scattered = scenario.Fields.SelectMany(field => Enumerable.Repeat(field, field.Count)).Select(PlaceIn);
        Landmarks = [.. scenario.Landmarks, .. scattered];
    }

    /// <summary>A landmark's id is its number here.</summary>
    public ImmutableArray<Point3> Landmarks { get; }

    /// <summary>The true poses, by step.</summary>
    public IReadOnlyList<Value> Path => path;

    /// <summary>Puts the robot about where it believes that it starts.</summary>
    public Frame Begin()
    {
        path.Add(Disturbed(scenario.Start, scenario.StartSigmas));
        var prior = new PriorFactor(Key.Pose(scenario.Space, 0), scenario.Start, Noise.FromSigmas(scenario.StartSigmas.AsSpan()));
        return new() { Start = scenario.Start, Factors = [prior], Sightings = Look() };
    }

    /// <summary>
    /// Carries out an action with noise. As in the paper, the action is all that the robot knows of its motion.
    /// </summary>
    public Frame Move(Motion action)
    {
        path.Add(path[^1].Compose(Disturbed(action.Delta, scenario.MotionSigmas)));
        return new() { Odometry = action, Sightings = Look() };
    }

    private Point3 PlaceIn(LandmarkField field) =>
        field.Centre + new Point3(Across(field.Size.X), Across(field.Size.Y), Across(field.Size.Z));

    private double Across(double width) => (random.NextDouble() - 0.5) * width;

    private double[] Draw(ImmutableArray<double> sigmas) => [.. sigmas.Select(sigma => Normal.Sample(random, 0, sigma))];

    private Value Disturbed(Value pose, ImmutableArray<double> sigmas)
    {
        var n = Draw(sigmas);
        return pose.Compose(pose.Space == Space.Planar
            ? new Pose2(n[0], n[1], n[2])
            : new Pose3(new(n[0], n[1], n[2]), Rotation3.Exp(new(n[3], n[4], n[5]))));
    }

    private ImmutableArray<Sighting> Look()
    {
        var sightings = ImmutableArray.CreateBuilder<Sighting>();
        foreach (var (number, landmark) in Landmarks.Index())
        {
            var local = path[^1].ToLocal(landmark);
            if (!scenario.Sensor.Sees(local) || random.NextDouble() < scenario.MissRate)
                continue;
            var (exact, noise) = (scenario.Sensor.Expect(local), Draw(scenario.SensorSigmas));
            var reading = exact.Reading + new Point3(noise[0], noise[1], 0);
            // No sensor reports a range below zero.
            if (scenario.Space == Space.Spatial || reading.X > 0)
                sightings.Add(new(number.ToString(CultureInfo.InvariantCulture), exact with { Reading = reading }));
        }
        return sightings.ToImmutable();
    }
}
