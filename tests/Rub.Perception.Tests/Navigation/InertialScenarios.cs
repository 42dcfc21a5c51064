using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Navigation;

/// <summary>Simulated robots with each mix of sensors, by name and seed.</summary>
internal static class InertialScenarios
{
    private static readonly Imu OnItsSide =
        new() { Mount = new(new(0.3, -0.1, 0.2), Rotation3.Exp(new(1.2, -0.4, 2))) };

    private static readonly ImmutableSortedDictionary<string, Point3> OnTheGround =
        Named([new(30, 5, 0), new(-25, 20, 0), new(-5, -30, 0), new(8, 3, 0)]);

    private static readonly ImmutableSortedDictionary<string, Point3> InTheAir =
        Named([new(12, 12, 6), new(-12, 12, -4), new(-12, -12, 6), new(12, -12, -4), new(0, 1, 9)]);

    public static IReadOnlyDictionary<string, Func<int, InertialScenario>> All
    {
        get;
    } = new Dictionary<string, Func<int, InertialScenario>>
    {
        ["flight"] = Flight,
        ["flight from rest"] = seed => Flight(seed) with { Path = SimulatedPaths.Flight(seed).AfterRest(5) },
        ["flight after five minutes at rest"] = seed =>
            new(SimulatedPaths.Flight(seed).AfterRest(300), 360, seed) { ImuRate = 50 },
        ["flight, gyro bias 0.08 rad/s, after a minute at rest"] = seed =>
            new(SimulatedPaths.Flight(seed).AfterRest(60), 120, seed) { Bias = new(new(0.05, 0.04, -0.05), default) },
        ["flight, gyro bias 0.17 rad/s"] = seed => Flight(seed) with { Bias = new(new(0.1, -0.1, 0.1), default) },
        ["flight, antenna 1 m off, outage of 15 s"] = seed => Flight(seed) with
        {
            Path = SimulatedPaths.Flight(seed).AfterRest(10),
            Antenna = new(0.6, 0, 0.8),
            HasFix = time => time is < 35 or > 50,
        },
        ["flight, fixes at 50 Hz"] = seed => Flight(seed) with { FixInterval = 0.02, Seconds = 30 },
        ["flight, fixes of 2 m at 1 Hz"] = seed => Flight(seed) with { FixInterval = 1, FixSigma = 2, Seconds = 120 },
        ["flight among surveyed beacons"] = seed =>
            Flight(seed) with
            {
                FixInterval = null,
                Beacons = InTheAir,
                Surveyed = [.. InTheAir.Keys],
                RangeInterval = 0.03,
            },
        ["flight with fixes among unknown beacons"] = seed => Flight(seed) with { Beacons = InTheAir },
        ["car without wheels"] = seed => new(SimulatedPaths.Drive(seed, hills: 1).AfterRest(20), 150, seed),
        ["wheels and fixes"] = seed => Wheels(seed) with { Antenna = new(0.5, 0.2, 0) },
        ["wheels and fixes, from 50 s on"] = seed => Wheels(seed) with { HasFix = time => time > 50 },
        ["wheels, gyro and fixes"] = seed => Wheels(seed) with { Imu = new() },
        ["wheels, IMU on its side and fixes"] = seed =>
            Wheels(seed) with { Path = SimulatedPaths.Drive(seed, hills: 1).AfterRest(20), Imu = OnItsSide },
        ["wheels, IMU on its side and fixes, from 50 s on"] = seed =>
            Wheels(seed) with { Imu = OnItsSide, HasFix = time => time > 50 },
        ["wheels among surveyed beacons"] = seed =>
            Wheels(seed) with { FixInterval = null, Beacons = OnTheGround, Surveyed = ["0", "1", "2"] },
        ["wheels among two surveyed beacons"] = seed =>
            Wheels(seed) with { FixInterval = null, Beacons = OnTheGround, Surveyed = ["0", "1"] },
    };

    public static InertialScenario Flight(int seed) => new(SimulatedPaths.Flight(seed), Seconds: 60, seed);

    public static InertialScenario Wheels(int seed) =>
        new(SimulatedPaths.Drive(seed).AfterRest(20), Seconds: 100, seed)
        {
            Imu = null,
            WheelSigmas = new(0.03, 0.02, 0.01),
            ImuRate = 50,
        };

    /// <summary>The robot is held up, while its wheels count 1.2 m/s more than it drives.</summary>
    /// <param name="share">Of its speed: what it keeps.</param>
    public static InertialScenario Stuck(this InertialScenario outing, double from, double seconds, double share = 0) =>
        outing with
        {
            Path = outing.Path.HeldUp(from, seconds, share),
            WheelSpin = time => (time > from + 0.5 && time < from + seconds + 0.5 ? 1.2 : 0, 0),
        };

    /// <summary>Worn wheels, which spin on every other robot, and a gyro of any sign and unit.</summary>
    public static InertialScenario WithDrawnDefects(string name, int seed)
    {
        var random = new Random(1000 + seed);
        double[] factors = [1, -1, double.RadiansToDegrees(1), double.RadiansToDegrees(-1)];
        var outing = All[name](seed) with
        {
            WheelDistanceScale = 0.92 + 0.16 * random.NextDouble(),
            WheelTurnScale = 0.8 + 0.4 * random.NextDouble(),
            GyroFactor = factors[random.Next(factors.Length)],
        };
        return int.IsEvenInteger(seed) ? outing.Stuck(random.Next(40, 80), random.Next(3, 10)) : outing;
    }

    private static ImmutableSortedDictionary<string, Point3> Named(Point3[] places) =>
        places.Index().ToImmutableSortedDictionary(beacon => $"{beacon.Index}", beacon => beacon.Item);
}
