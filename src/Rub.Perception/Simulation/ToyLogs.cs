using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Formats;

namespace Rub.Perception.Simulation;

/// <summary>Short logs that run the code of a real log's sensors, so that it is compiled before step 0.</summary>
internal readonly record struct ToyLogs(Space Space, bool HasScans, bool HasImu, bool HasWheels, bool HasRanges)
{
    public static ToyLogs Like(SlamLog log) => new(
        log.Space,
        HasScans: log.Scans is not null,
        HasImu: log.Rig?.Imu is not null,
        HasWheels: log.Sensors?.Odometry > 0,
        HasRanges: log.Sensors?.Ranges > 0);

    public IEnumerable<SlamLog> All()
    {
        if (HasScans)
        {
            yield return LaserDrive.Toy();
            yield return WithDefects();
        }
        if (HasImu && Space == Space.Spatial)
            yield return InertialScenario.Toy();
        if (HasWheels || (HasImu && Space == Space.Planar))
            yield return OnWheels();
    }

    /// <summary>A slow laser that sees a post, on a robot whose wheels spin.</summary>
    private static SlamLog WithDefects()
    {
        var defects = new RobotDefects
        {
            Laser = new() { SweepTime = 0.2, ClockOffset = 0.15 },
            Posts = [new(new(0.15, 0.15), 0.02)],
            Spins = [new(Step: 24, Steps: 5)],
        };
        var route = LaserDrive.Along([new(0, 0), new(2, 0), new(0, 0), new(2, 0)], stride: 0.3);
        var log = new LaserDrive(route).With(defects).ToLog();
        return log with { Steps = [.. log.Steps.Zip(log.Steps.Skip(1), WithPathAtTimes)] };

        static LogStep WithPathAtTimes(LogStep step, LogStep next)
        {
            TimedPose ahead = new(LaserDrive.Interval, next.Frame.Odometry!.Delta.AsPose2());
            return step.Id % 2 == 0 ? step : step with { Frame = step.Frame with { OdometryPath = [ahead] } };
        }
    }

    /// <summary>With fixes. Its wheels spin once.</summary>
    private SlamLog OnWheels()
    {
        Point3[] beacons = HasRanges ? [new(6, 5, 0), new(-5, 4, 0), new(2, -6, 0)] : [];
        return new InertialScenario(SimulatedPaths.Drive(seed: 1).AfterRest(2).HeldUp(12, 3), Seconds: 20)
        {
            Imu = HasImu ? new Imu { Mount = Space == Space.Spatial ? Pose3.Identity : null } : null,
            ImuRate = 20,
            WheelSigmas = new(0.03, 0.02, 0.01),
            WheelSpin = time => (time is > 12 and < 16 ? 1 : 0, 0),
            Beacons = beacons.Index().ToImmutableSortedDictionary(beacon => $"{beacon.Index}", beacon => beacon.Item),
        }.ToLog();
    }
}
