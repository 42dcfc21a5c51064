using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Formats.SensorFolders;
using Rub.Perception.FrontEnds;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Bags;

/// <summary>A topic that a replay uses.</summary>
/// <param name="Detail">Its frames and its mount, in words.</param>
internal sealed record BagSource(SensorKind Kind, string Topic, string Detail);

/// <summary>What Rub has chosen from a bag.</summary>
/// <param name="Base">The frame whose poses are estimated.</param>
internal sealed record BagSources(string Base, ImmutableArray<BagSource> Used);

/// <summary>Makes a log of a bag's sensors.</summary>
internal sealed class BagReader(Bag bag, LogProblems problems)
{
    // In seconds: scans that come so shortly before the first odometry are taken from its pose, so that the map's frame
    // is its own.
    private const double MaxScanLead = 2;

    /// <summary>That of the robot's saved map. The fixes then stay on the globe, for the robot to place.</summary>
    public Geodetic? MapDatum { get; init; }

    /// <param name="named">What <c>--topic</c> says.</param>
    /// <param name="furtherScans">The topics of the lasers after the first.</param>
    /// <exception cref="InputException">A topic that is named is not in the bag.</exception>
    /// <exception cref="NothingToReplayException">Nothing determines a path, or the user must choose.</exception>
    public SlamLog Read(IReadOnlyDictionary<SensorKind, string> named, IEnumerable<string> furtherScans)
    {
        foreach (var topic in bag.Topics.Where(topic => topic.Unreadable.Count > 0))
        {
            var (count, first, cause) = topic.Unreadable;
            Warn(topic, count, first, $"it cannot be read, as {cause}");
        }
        var sensors = new BagSensors(bag, named, furtherScans, problems);
        if (!sensors.IsPlanar && sensors.Fixes is null)
            throw NothingToReplay(sensors.Robot);
        (SensorKind Kind, BagStream? Stream)[] kinds =
        [
            .. sensors.Lasers.Select(laser => (SensorKind.Scan, laser)),
            (SensorKind.Odometry, sensors.Wheels), (SensorKind.Imu, sensors.Imu), (SensorKind.Gnss, sensors.Fixes),
        ];
        var used = kinds
            .Where(one => one.Stream is not null)
            .Select(one => Describe(one.Kind, one.Stream!, sensors))
            .ToImmutableArray();
        return LogOf(sensors) with { Format = LogFormat.Bag, Sources = new(sensors.Robot.Base, used) };
    }

    private static NothingToReplayException NothingToReplay(BagRobot robot)
    {
        const string Cause =
            "nothing here determines a path: Rub needs a level LaserScan, Odometry on a topic or on tf, or NavSatFix";
        return robot.OdometryFrame(evenMap: true) is { } map && RosNames.IsMap(map)
            ? new($"{Cause}. --topic odometry=/tf takes the pose in {map} as odometry")
            : new(Cause);
    }

    private static string InWords(Pose3 mount)
    {
        var (x, y, z) = mount.Position;
        var ahead = mount.Rotation * new Point3(1, 0, 0);
        var yaw = double.RadiansToDegrees(double.Atan2(ahead.Y, ahead.X));
        var turned = double.Abs(yaw) < 0.5 ? "" : $", turned by {yaw:F0}°";
        var tilted = mount.Rotation.Up.Z switch
        {
            < -0.5 => ", upside down",
            < 0.5 => ", on its side",
            _ => "",
        };
        return FormattableString.Invariant($"at ({Rounded(x)}, {Rounded(y)}, {Rounded(z)})") + turned + tilted;

        // Adding zero turns −0 into 0.
        static double Rounded(double metres) => double.Round(metres, 3) + 0.0;
    }

    private static string Assumed(SensorKind kind, BagSensors sensors)
    {
        if (kind == SensorKind.Gnss)
            return "at the origin";
        if (kind == SensorKind.Imu)
            return "at the origin, with up where gravity shows it";
        return sensors.Facing is { } facing
            ? $"{InWords(new(default, facing))}, facing as the odometry shows"
            : "at the origin, upright and facing forward";
    }

    private static FixReading InFrameOf(Geodetic datum, FixReading reading) =>
        reading with { Fix = ((GnssFix)reading.Fix).InFrameOf(datum) };

    private SlamLog LogOf(BagSensors sensors)
    {
        var received = sensors.Fixes?.Readings.Cast<FixReading>().ToList();
        var datum = MapDatum;
        if (datum is null && received is not null)
            datum = FixGeometry.DatumOf(received.ConvertAll(one => (GnssFix)one.Fix));
        var fixes = received?.ConvertAll<Measurement>(
            reading => MapDatum is null ? InFrameOf(datum!.Value, reading) : reading);
        SensorStream?[] streams =
            [sensors.Imu?.AsSensorStream(), WheelsOf(sensors), sensors.Fixes?.AsSensorStream(fixes)];
        SensorStream[] others = [.. streams.OfType<SensorStream>()];
        var mount = sensors is { Imu: { } own, IsPlanar: false } ? sensors.Robot.MountOf(own.Topic.Frames[0]) : null;
        var imu = sensors.Imu is null ? null : new Imu { Mount = mount };
        var rig = new Rig { Imu = imu, Datum = datum };
        var suite = new SensorSuite(
            Scans: sensors.Scans is not null, Wheels: sensors.Wheels is not null, Imu: imu is not null);
        if (sensors.Scans is not null)
            return ScanLogOf([.. others, JoinedScans.Of(sensors.Lasers)], suite, isPlaced: fixes is not null) with
            {
                Rig = imu is null && datum is null ? null : rig,
            };
        var space = sensors.IsPlanar ? Space.Planar : Space.Spatial;
        return new SensorLog(bag.Name, space, others, suite, isPlaced: fixes is not null).Read(problems) with
        {
            Rig = rig,
            Sensors = new(
                (int)(sensors.Imu?.Stamps.Count ?? 0),
                (int)(sensors.Wheels?.Stamps.Count ?? 0),
                fixes?.Count ?? 0, Ranges: 0, Beacons: 0),
        };
    }

    private static SensorStream? WheelsOf(BagSensors sensors)
    {
        if (sensors.Wheels is not { } wheels)
            return null;
        var firstScan = sensors.Lasers.Min(laser => (double?)laser.Stamps.First);
        if (firstScan is { } time && wheels.Stamps.First - time is > 0 and < MaxScanLead)
        {
            var atFirstScan = wheels.Readings.First() with { Time = time };
            return wheels.AsSensorStream(wheels.Readings.Prepend(atFirstScan));
        }
        return wheels.AsSensorStream();
    }

    private SlamLog ScanLogOf(SensorStream[] streams, SensorSuite suite, bool isPlaced)
    {
        var first = Synchronizer.ForLog(suite);
        var log = ScanLog.Streamed(bag.Name, first.Play(SensorStream.Merged(streams)), Again(), isPlaced);
        if (first.TooLate > 0)
            problems.WarnOfFile(
                bag.Name, $"{LogProblems.Counted(first.TooLate, "fix", "fixes")} from before the first scan left out");
        return log;

        IEnumerable<TimedFrame> Again()
        {
            foreach (var frame in Synchronizer.ForLog(suite).Play(SensorStream.Merged(streams)))
                yield return frame;
        }
    }

    /// <summary>Warns of what is suspect about it too.</summary>
    private BagSource Describe(SensorKind kind, BagStream stream, BagSensors sensors)
    {
        var topic = stream.Topic;
        var robot = sensors.Robot;
        foreach (var (cause, (count, first)) in stream.Dropped)
            Warn(topic, count, first, cause);
        if (topic.IsUnstamped)
            Warn(topic, "its messages are not stamped, so the times of recording stand in");
        if (stream.Stamps is { HasGap: true, LongestPause: var (seconds, from) })
            Warn(topic, $"it has a gap of {seconds:G3} s, from {from:F1} on");
        if (topic.Type == RosType.Odometry && !topic.Filled.Position && BagSensors.Moves(stream))
            return new(kind, topic.Name, $"{robot.Base} by the twist, since the position never changes");
        if (kind == SensorKind.Odometry)
            return new(kind, topic.Name, $"{robot.Base} in {sensors.OdometryFrame}, taken in the plane");

        if (topic.Frames.FirstOrDefault(frame => robot.MountOf(frame) is null) is { } unplaced)
            Warn(
                topic,
                $"tf does not say where the frame {unplaced} is on {robot.Base}, "
                    + $"so it is taken to be {Assumed(kind, sensors)}");
        if (topic.First is ImuMessage { Force: null } && sensors.Gyro is { HasGravity: false })
            Warn(topic, "it has no acceleration to show which way is up, so its turn about z is used");
        else if (kind == SensorKind.Imu && sensors.Gyro is { HasGravity: false })
            Warn(
                topic,
                "gravity has been removed from its samples, or they are not in m/s²; only its turn about z is used");
        return new(kind, topic.Name, string.Join("; ", topic.Frames.Select(
            frame => $"frame {frame}, {(robot.MountOf(frame) is { } mount ? InWords(mount) : "not in tf")}")));
    }

    private void Warn(BagTopic topic, string cause) => problems.WarnOfFile(bag.Name, $"{topic.Name}: {cause}");

    private void Warn(BagTopic topic, long count, int first, string cause) =>
        Warn(
            topic,
            $"{LogProblems.Counted(count, "message")} left out, the first being the bag's message {first:N0}: {cause}");
}
