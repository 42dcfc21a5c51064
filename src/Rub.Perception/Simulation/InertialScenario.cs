using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Sensors;
using Rub.Perception.Formats;
using Rub.Perception.Formats.SensorFolders;
using Rub.Perception.Timing;

namespace Rub.Perception.Simulation;

/// <summary>A seeded log of an IMU, wheels, fixes and ranges along a path: for warming up, samples and tests.</summary>
/// <param name="Path">The true pose at each time from 0.</param>
internal sealed record InertialScenario(Func<double, Pose3> Path, double Seconds, int Seed = 1)
{
    // In seconds: for differences of the path, and between readings of the wheels.
    private const double DifferenceStep = 1e-3, WheelInterval = 0.1;

    // In radians: a smaller turn between readings is only rounding.
    private const double MinTurn = 1e-12;

    public Imu? Imu { get; init; } = new();

    public double ImuRate { get; init; } = 100;

    /// <summary>At first. It then walks as the IMU says.</summary>
    public ImuBias Bias { get; init; } = new(new(0.01, -0.02, 0.015), new(0.1, -0.05, 0.15));

    /// <summary>For each √s of driving; null for a robot without wheels.</summary>
    public Point3? WheelSigmas { get; init; }

    /// <summary>What the wheels count for each true metre.</summary>
    public double WheelDistanceScale { get; init; } = 1;

    /// <summary>What they count for each true radian.</summary>
    public double WheelTurnScale { get; init; } = 1;

    /// <summary>By time: what spinning wheels count beyond the path, in m/s ahead and in rad/s.</summary>
    public Func<double, (double Speed, double Rate)> WheelSpin { get; init; } = _ => default;

    /// <summary>What the gyro reads for 1 rad/s: −1 if it is reversed, and 57.3 in degrees.</summary>
    public double GyroFactor { get; init; } = 1;

    /// <summary>In seconds; null for a robot without fixes.</summary>
    public double? FixInterval { get; init; } = 0.5;

    public double FixSigma { get; init; } = 0.1;

    /// <summary>By time: how far the fixes are off beyond their noise, as by a drift or a jump.</summary>
    public Func<double, Point3> FixOffset { get; init; } = _ => default;

    /// <summary>By time: the sigma that the fixes state, if that is not <see cref="FixSigma"/>.</summary>
    public Func<double, double>? StatedFixSigma { get; init; }

    /// <summary>In seconds: by how much the IMU's stamps are late.</summary>
    public double ImuClockOffset { get; init; }

    /// <summary>By time.</summary>
    public Predicate<double> HasFix { get; init; } = _ => true;

    /// <inheritdoc cref="HasFix"/>
    public Predicate<double> HasSample { get; init; } = _ => true;

    public Point3 Antenna { get; init; }

    /// <summary>They are heard in turn.</summary>
    public ImmutableSortedDictionary<string, Point3> Beacons { get; init; } =
        ImmutableSortedDictionary<string, Point3>.Empty;

    /// <summary>Those of them whose positions the robot is told.</summary>
    public ImmutableArray<string> Surveyed { get; init; } = [];

    public double RangeInterval { get; init; } = 0.13;

    public double RangeSigma { get; init; } = 0.1;

    public Space Space =>
        Imu is not null && (WheelSigmas is null || Imu.Mount is not null) ? Space.Spatial : Space.Planar;

    /// <summary>Long enough to stand still, and then to find the heading.</summary>
    public static SlamLog Toy() => new InertialScenario(SimulatedPaths.Flight(seed: 1).AfterRest(4), Seconds: 28)
    {
        ImuRate = 20,
        // At the end the fixes drift.
        StatedFixSigma = time => time < 20 ? 0.1 : 1,
    }.ToLog();

    /// <summary>That of the IMU.</summary>
    public Point3 VelocityAt(double time) =>
        1 / (2 * DifferenceStep) * (ImuAt(time + DifferenceStep).Position - ImuAt(time - DifferenceStep).Position);

    public SlamLog ToLog()
    {
        IEnumerable<Measurement>[] tables = [Samples(), Wheels(), Fixes(), Ranges()];
        SensorStream[] streams =
            [.. tables.Select(rows => SensorStream.Sorted("synthetic", rows)).OfType<SensorStream>()];
        var sensors = new SensorSuite(Scans: false, Wheels: WheelSigmas is not null, Imu: Imu is not null)
        {
            WheelSigmas = WheelSigmas,
        };
        var isPlaced = FixInterval is not null || !Surveyed.IsEmpty;
        var log = new SensorLog("synthetic", Space, streams, sensors, isPlaced).Read(new());
        return log with
        {
            Rig = new() { Imu = Imu, Beacons = Surveyed.ToImmutableDictionary(id => id, id => Beacons[id]) },
        };
    }

    public IEnumerable<ImuReading> Samples()
    {
        if (Imu is null)
            yield break;
        var random = new Random(4 * Seed);
        var bias = Bias;
        var root = double.Sqrt(ImuRate);
        foreach (var time in Every(1 / ImuRate).Where(HasSample.Invoke))
        {
            var truly = time - ImuClockOffset;
            Pose3 before = ImuAt(truly - DifferenceStep), now = ImuAt(truly), after = ImuAt(truly + DifferenceStep);
            var rate = 1 / (2 * DifferenceStep) * (before.Rotation.Inverse * after.Rotation).Log();
            var acceleration = 1 / (DifferenceStep * DifferenceStep)
                * (after.Position - now.Position + (before.Position - now.Position));
            var force = now.Rotation.Inverse * (acceleration + new Point3(0, 0, Imu.Gravity));
            var measuredRate = GyroFactor * Around(rate + bias.Gyro, Imu.GyroNoise * root, random);
            var measuredForce = Around(force + bias.Accel, Imu.AccelNoise * root, random);
            yield return new(new ImuSample(time, measuredRate, measuredForce));
            bias = new(
                Around(bias.Gyro, Imu.GyroWalk / root, random), Around(bias.Accel, Imu.AccelWalk / root, random));
        }
    }

    public IEnumerable<WheelReading> Wheels()
    {
        if (WheelSigmas is not { } sigmas)
            yield break;
        var random = new Random(4 * Seed + 1);
        var pose = Pose2.Identity;
        foreach (var time in Every(WheelInterval))
        {
            yield return new(time, pose);
            var moved = Counted(Path(time).Between(Path(time + WheelInterval)), time);
            var slip = Around(default, double.Sqrt(WheelInterval), random);
            if (moved.Position != default || double.Abs(moved.Rotation.Heading) > MinTurn)
                pose *= new Pose2(
                    moved.Position.X + sigmas.X * slip.X,
                    moved.Position.Y + sigmas.Y * slip.Y,
                    moved.Rotation.Heading + sigmas.Z * slip.Z);
        }
    }

    public IEnumerable<FixReading> Fixes()
    {
        var random = new Random(4 * Seed + 2);
        var noise = Noise.Isotropic(3, FixSigma);
        if (FixInterval is not { } interval)
            yield break;
        foreach (var time in Every(interval).Where(HasFix.Invoke))
        {
            var position = Around(Path(time).ToWorld(Antenna) + FixOffset(time), FixSigma, random);
            var stated = StatedFixSigma is null ? noise : Noise.Isotropic(3, StatedFixSigma(time));
            yield return new(time, new PositionFix(position, stated) { Antenna = Antenna });
        }
    }

    public IEnumerable<RangeReading> Ranges()
    {
        var random = new Random(4 * Seed + 3);
        var noise = Noise.FromSigmas(RangeSigma);
        var beacons = Beacons.ToArray();
        if (beacons.Length == 0)
            yield break;
        foreach (var (number, time) in Every(RangeInterval).Index())
        {
            var (id, position) = beacons[number % beacons.Length];
            var range = double.Abs(Normal.Sample(random, (position - Path(time).Position).Length, RangeSigma));
            yield return new(time, new(id, new(RangeModel.In(Space), new(range, 0, 0), noise)));
        }
    }

    private static Point3 Around(Point3 mean, double sigma, Random random)
    {
        var unit = new Point3(Normal.Sample(random, 0, 1), Normal.Sample(random, 0, 1), Normal.Sample(random, 0, 1));
        return mean + sigma * unit;
    }

    /// <summary>A motion as wheels with these defects count it, but for their noise.</summary>
    private Pose3 Counted(in Pose3 moved, double time)
    {
        var (speed, rate) = WheelSpin(time + WheelInterval / 2);
        var further = (WheelTurnScale - 1) * moved.Rotation.Heading + rate * WheelInterval;
        var chord = WheelDistanceScale * moved.Position + new Point3(speed * WheelInterval, 0, 0);
        return new(Rotation3.AboutVertical(further / 2) * chord, Rotation3.AboutVertical(further) * moved.Rotation);
    }

    private IEnumerable<double> Every(double interval) =>
        Enumerable.Range(0, (int)(Seconds / interval + 1e-9) + 1).Select(number => double.Round(number * interval, 6));

    private Pose3 ImuAt(double time) => Imu!.PoseOn(Path(time));
}
