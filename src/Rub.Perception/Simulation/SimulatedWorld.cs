using System.Globalization;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.Random;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Simulation;

/// <summary>The truth. A robot learns of it only through frames.</summary>
internal sealed class SimulatedWorld
{
    // A whole turn on the spot slides the robot by this fraction of a whole step's noise.
    private const double SlideOfRotation = 0.2;

    private readonly Scenario scenario;
    private readonly LiveFloor? floor;
    private readonly int? body;
    private readonly Random random;
    private readonly RobotDefects defects;
    private readonly LateWheels wheels;
    private readonly List<Value> path = [];

    // The same as the path, but only among walls.
    private readonly List<Pose2> track = [];

    /// <param name="floor">One that it shares with other robots; by default the scenario's floor plan alone.</param>
    public SimulatedWorld(Scenario scenario, int seed, LiveFloor? floor = null)
    {
        this.floor = floor ?? (scenario.Indoors is { } indoors ? new(indoors.FloorPlan, null, seed) : null);
        this.scenario = scenario;
        // Robots that explore together must keep out of each other's way.
        if (scenario.Explores)
            body = floor?.AddBody(new(scenario.Start.AsPose2().Position, scenario.Vehicle.Radius));
        var stated = scenario.Defects ?? RobotDefects.None;
        // No scan can show a step that the robot has yet to choose, so early stamps are made by late wheels.
        var lag = -double.Min(0, double.Min(stated.Laser.ClockOffset, stated.SecondLaser?.Defects.ClockOffset ?? 0));
        defects = stated.WithLasersLaterBy(lag);
        wheels = new(lag / SimulatedSweep.Interval);
        // System.Random gives related numbers for neighbouring seeds.
        random = new MersenneTwister(seed, threadSafe: false);
        var scattered = scenario.Fields.SelectMany(field => Enumerable.Repeat(field, field.Count)).Select(PositionIn);
        Landmarks = [.. scenario.Landmarks, .. scattered];
    }

    /// <summary>A landmark's id is its number here.</summary>
    public ImmutableArray<Point3> Landmarks { get; }

    /// <summary>The true poses, by step.</summary>
    public IReadOnlyList<Value> Path => path;

    /// <summary>The steps on which the robot has touched a wall.</summary>
    public int Collisions { get; private set; }

    /// <summary>In the next step the robot is carried, whatever it attempts.</summary>
    public bool IsCarrying => defects.CarryAt(path.Count) is not null;

    /// <summary>Puts the robot about where it believes that it starts.</summary>
    public Frame Begin()
    {
        path.Add(Perturbed(scenario.Start, scenario.StartSigmas));
        var prior = new PriorFactor(
            Key.Pose(scenario.Space, 0), scenario.Start, Noise.FromSigmas(scenario.StartSigmas.AsSpan()));
        return Scanned(new() { Start = scenario.Start, Factors = [prior], Sightings = Observe() });
    }

    /// <summary>
    /// Carries out an action with noise. Among landmarks, as in the paper,
    /// the action is all that the robot knows of its motion.
    /// </summary>
    public Frame Move(Motion action)
    {
        if (defects.CarryAt(path.Count) is { } carry)
        {
            path.Add(carry.PoseAt(path.Count, track[^1]));
            return Scanned(new() { Odometry = new(wheels.Report(Pose2.Identity), action.Noise) });
        }
        if (floor is not null)
            return Drive(action, floor);
        path.Add(path[^1].Compose(Perturbed(action.Delta, scenario.MotionSigmas)));
        return new() { Odometry = action, Sightings = Observe() };
    }

    /// <summary>
    /// The robot misses its action, and its wheels slip and miss what it did, each by the noise of so much of a step.
    /// A wall stops the robot, but not the wheels.
    /// </summary>
    private Frame Drive(Motion action, LiveFloor walls)
    {
        var vehicle = scenario.Vehicle;
        var meant = action.Delta.AsPose2();
        var before = path[^1].AsPose2();
        var translation = meant.Position.Length / vehicle.StepLength;
        var rotation = double.Abs(meant.Heading) / vehicle.MaxTurn;
        var along = scenario.MotionSigmas[0];
        var across = scenario.MotionSigmas[1];
        var round = scenario.MotionSigmas[2];
        var sliding = double.Max(translation, SlideOfRotation * rotation);
        ImmutableArray<double> sigmas = [sliding * along, sliding * across, double.Max(translation, rotation) * round];
        var moved = Perturbed(meant, sigmas).AsPose2();
        var after = defects.SpinAt(path.Count) is null ? before * moved : before;
        var touches = walls.TouchesBetween(before.Position, after.Position, vehicle.Radius)
            || (body is { } own && walls.TouchesBody(own, after.Position));
        if (touches)
            Collisions++;
        path.Add(touches ? new Pose2(before.X, before.Y, after.Heading) : after);
        var counted = defects.CountedByWheels(Perturbed(moved, sigmas).AsPose2());
        return Scanned(new() { Odometry = new(wheels.Report(counted), action.Noise) });
    }

    /// <summary>With the scans of the newest pose. Only a robot with defects has a clock.</summary>
    private Frame Scanned(Frame frame)
    {
        if (scenario.Indoors is not { Laser: var laser })
            return frame;
        var step = track.Count;
        track.Add(path[step].AsPose2());
        if (body is { } own)
            floor!.MoveBody(own, track[step].Position);
        Func<Pose2, double> toWall = ray => floor!.RangeFrom(ray, laser.RangeMax);
        var sweeps = SimulatedSweep.Of(laser, defects, track, step);
        return frame with
        {
            Scans = [.. sweeps.Select(sweep => sweep.ToScan(beam => Measure(sweep, beam, toWall)))],
            Time = scenario.Defects is null ? null : step * SimulatedSweep.Interval,
        };
    }

    private float Measure(SimulatedSweep sweep, int beam, Func<Pose2, double> toWall)
    {
        var noise = Draw(scenario.SensorSigmas);
        var range = sweep.TrueRange(beam, toWall, bearingError: noise[1]);
        return random.NextDouble() < scenario.MissRate ? float.PositiveInfinity : (float)(range + noise[0]);
    }

    private Point3 PositionIn(LandmarkField field) =>
        field.Centre + new Point3(Across(field.Size.X), Across(field.Size.Y), Across(field.Size.Z));

    private double Across(double width) => (random.NextDouble() - 0.5) * width;

    private double[] Draw(ImmutableArray<double> sigmas) =>
        [.. sigmas.Select(sigma => Normal.Sample(random, 0, sigma))];

    private Value Perturbed(Value pose, ImmutableArray<double> sigmas)
    {
        var n = Draw(sigmas);
        return pose.Compose(pose.Space == Space.Planar
            ? new Pose2(n[0], n[1], n[2])
            : new Pose3(new(n[0], n[1], n[2]), Rotation3.Exp(new(n[3], n[4], n[5]))));
    }

    private ImmutableArray<Sighting> Observe()
    {
        var sightings = ImmutableArray.CreateBuilder<Sighting>();
        foreach (var (number, landmark) in Landmarks.Index())
        {
            var local = path[^1].ToLocal(landmark);
            if (scenario.Sensor is null || !scenario.Sensor.Sees(local) || random.NextDouble() < scenario.MissRate)
                continue;
            var exact = scenario.Sensor.Expect(local);
            var grows = exact.Noise.GrownFrom is not null;
            var noise = Draw(grows ? [exact.Noise.SigmaOf(0), exact.Noise.SigmaOf(1)] : scenario.SensorSigmas);
            var reading = exact.Reading + new Point3(noise[0], noise[1], 0);
            // The robot is not told the noise of the true range.
            var seen = exact with { Reading = reading, Noise = scenario.Sensor.Noise };
            // No sensor reports a range below zero.
            if (scenario.Space == Space.Spatial || reading.X > 0)
                sightings.Add(new(number.ToString(CultureInfo.InvariantCulture), seen));
        }
        return sightings.ToImmutable();
    }
}
