using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Formats.SensorFolders;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Bags;

/// <summary>Finds a bag's sensors. Each that cannot be used is left out, with a warning that says why.</summary>
internal sealed class BagSensors
{
    // Of a sensor's messages: with more than this dropped for being tilted, or beyond an IMU's range,
    // the rest are not trusted.
    private const double MaxTiltedShare = 0.25, MaxOutOfRangeShare = 0.01;

    // Of the time: odometry on tf that has less gives way to a topic,
    // and an IMU that has less would cut the wheels' path short.
    private const double MinTimeShare = 0.8;

    private readonly Bag bag;
    private readonly TopicChoice choice;
    private readonly LogProblems problems;
    private readonly Dictionary<BagStream, GyroStream> gyros = [];

    /// <exception cref="InputException">A topic that is named is not in the bag.</exception>
    /// <exception cref="NothingToReplayException">The user must choose among topics.</exception>
    public BagSensors(
        Bag bag, IReadOnlyDictionary<SensorKind, string> named, IEnumerable<string> furtherScans, LogProblems problems)
    {
        this.bag = bag;
        choice = new(bag, named);
        this.problems = problems;
        var lasers = choice.Candidates(SensorKind.Scan);
        var wheels = choice.Candidates(SensorKind.Odometry).FindAll(IsOdometry);
        var imus = choice.Candidates(SensorKind.Imu);
        var receivers = choice.Candidates(SensorKind.Gnss);
        Scans = Choose(
            SensorKind.Scan,
            lasers.Select(topic => new BagRobot(bag, topic).Scans(topic, Pose3.Identity)),
            FaultOfLaser);
        Robot = RobotWith(
            Scans?.Topic ?? wheels.Concat(imus).Concat(receivers).FirstOrDefault(), wheels.FirstOrDefault());
        Wheels = FindWheels(wheels);
        if (Scans is { Topic.Frames: [var frame] } && Wheels is not null && Robot.MountOf(frame) is null)
        {
            var both = SensorStream.Merged([Wheels.AsSensorStream(), Scans.AsSensorStream()]);
            Facing = LaserMountEstimator.Find(Synchronizer.ForLog().Play(both));
            if (Facing is { } facing)
                Scans = Robot.Scans(Scans.Topic, new(default, facing));
        }
        var further = furtherScans.SelectMany(name => choice.Named(SensorKind.Scan, name))
            .Select(topic => Robot.Scans(topic, Pose3.Identity))
            .Where(laser => IsUsable(laser, FaultOfFurtherLaser))
            .ToList();
        Scans ??= further.FirstOrDefault();
        Lasers = Scans is null ? [] : [Scans, .. further.Where(laser => laser != Scans)];
        Fixes = Choose(SensorKind.Gnss, receivers.Select(Robot.Fixes), _ => null);
        Imu = Choose(SensorKind.Imu, imus.Select(topic => Robot.Imu(topic, inOwnAxes: !IsPlanar)), FaultOfImu);
    }

    public BagRobot Robot { get; }

    /// <summary>Those of the first laser.</summary>
    public BagStream? Scans { get; }

    public IReadOnlyList<BagStream> Lasers { get; }

    public BagStream? Wheels { get; }

    public BagStream? Imu { get; }

    public BagStream? Fixes { get; }

    /// <summary>What the IMU has shown; null unless it is used in the plane.</summary>
    public GyroStream? Gyro => Imu is null ? null : gyros.GetValueOrDefault(Imu);

    /// <summary>The frame that the wheels' poses are in.</summary>
    public string? OdometryFrame { get; private set; }

    /// <summary>Of a laser that tf does not place, if the odometry shows it.</summary>
    public Rotation3? Facing { get; }

    public bool IsPlanar => (Scans ?? Wheels) is not null;

    private static double ShareDropped(BagStream stream, string cause) =>
        (double)stream.Dropped.GetValueOrDefault(cause).Count / stream.Topic.Recorded.Count;

    private static string? FaultOfLaser(BagStream scans) => ShareDropped(scans, RosReadings.Tilted) > MaxTiltedShare
        ? "tf says that the laser tilts, or is not mounted level, so its scans draw no floor plan"
        : null;

    private static string? FaultOfUnits(BagStream imu)
    {
        var check = new ImuTableCheck(new Imu());
        foreach (var reading in imu.Readings)
            check.Add((ImuReading)reading);
        return check.FindFault();
    }

    private static string? FaultOfOdometryTopic(BagTopic topic)
    {
        if (RosNames.IsTruth(topic.Name))
            return "by its name it is a ground truth";
        return RosNames.IsMap(topic.Frames[0])
            ? $"it is in the frame {topic.Frames[0]}, so it is another system's answer or a ground truth"
            : null;
    }

    public static bool Moves(BagStream wheels) =>
        wheels.Readings.Select(reading => ((WheelReading)reading).Pose).Distinct().Skip(1).Any();

    /// <summary>
    /// A sensor whose frame stands alone says nothing of where the base is, so the odometry is asked.
    /// </summary>
    private BagRobot RobotWith(BagTopic? sensor, BagTopic? wheels)
    {
        BagRobot own = new(bag, sensor), driven = new(bag, wheels);
        var standsAlone = own.Base == sensor?.Frames[0] && own.OdometryFrame(evenMap: true) is null;
        return standsAlone && (wheels is not null || driven.OdometryFrame(evenMap: false) is not null) ? driven : own;
    }

    private bool IsOdometry(BagTopic topic)
    {
        var fault = choice.IsNamed(SensorKind.Odometry) ? null : FaultOfOdometryTopic(topic);
        if (fault is not null)
            LeaveOut(topic, $"{fault}; --topic odometry={topic.Name} takes it all the same");
        return fault is null;
    }

    /// <summary>What the robot has put on tf is the odometry that it goes by, of all that it may have.</summary>
    private BagStream? FindWheels(List<BagTopic> topics)
    {
        var namesTopic = choice.IsNamed(SensorKind.Odometry) && !choice.NamesTransforms;
        var frame = namesTopic ? null : Robot.OdometryFrame(choice.NamesTransforms);
        var onTf = frame is null ? null : Robot.Odometry(frame);
        if (onTf is not null && !IsUsable(onTf, FaultOfWheels))
            onTf = null;
        if (onTf is null && choice.NamesTransforms)
            throw new InputException(
                $"{bag.Name}: tf has no odometry for the frame {Robot.Base}; leave --topic odometry out");

        var tfCoversTopics = onTf is not null
            && Moves(onTf)
            && topics.TrueForAll(topic => onTf.Stamps.Span >= MinTimeShare * topic.Stamps.Span);
        var onTopic = tfCoversTopics ? null : Choose(SensorKind.Odometry, topics.Select(Robot.Odometry), FaultOfWheels);
        if (onTopic is not null)
            OdometryFrame = onTopic.Topic.Frames[0];
        else if (onTf is not null)
            OdometryFrame = frame;
        return onTopic ?? onTf;
    }

    private string? FaultOfFurtherLaser(BagStream scans) =>
        scans.Topic.Frames.FirstOrDefault(frame => Robot.MountOf(frame) is null) is { } unplaced
            ? $"tf does not say where the frame {unplaced} is on {Robot.Base}, which a further laser needs"
            : FaultOfLaser(scans);

    private string? FaultOfWheels(BagStream wheels) =>
        Scans is not null && !Moves(wheels) ? "its odometry never moves" : null;

    private string? FaultOfImu(BagStream imu)
    {
        if (ShareDropped(imu, RosReadings.OutOfRange) > MaxOutOfRangeShare)
            return RosReadings.OutOfRange;
        if (!IsPlanar)
            return FaultOfUnits(imu);
        if (Scans is null && imu.Stamps.ShareOf(Wheels!.Stamps) < MinTimeShare)
            return "it covers only a part of the odometry's time";
        gyros[imu] = new(imu);
        return gyros[imu].Fault;
    }

    private BagStream? Choose(SensorKind kind, IEnumerable<BagStream> streams, Func<BagStream, string?> faultOf) =>
        choice.Among(kind, streams.Where(stream => IsUsable(stream, faultOf)));

    private bool IsUsable(BagStream stream, Func<BagStream, string?> faultOf)
    {
        var fault = FaultOfStamps(stream) ?? faultOf(stream);
        if (fault is not null)
            LeaveOut(stream.Topic, fault);
        return fault is null;
    }

    private string? FaultOfStamps(BagStream stream)
    {
        var own = stream.Stamps;
        if (own.Count == 0)
            return $"in every message, {stream.Dropped.MaxBy(entry => entry.Value.Count).Key}";
        if ((Scans ?? Wheels ?? Fixes) is not { } lead)
            return null;
        var isApart = own.Last < lead.Stamps.First || own.First > lead.Stamps.Last;
        if (!isApart)
            return null;
        return $"its stamps, {own.First:F1} to {own.Last:F1}, do not overlap those of {lead.Topic.Name}, "
            + $"{lead.Stamps.First:F1} to {lead.Stamps.Last:F1}; they are not on one clock";
    }

    private void LeaveOut(BagTopic topic, string cause)
    {
        var subject = topic.Type == RosType.Scan ? $"the scans on {topic.Name} are" : $"{topic.Name} is";
        problems.WarnOfFile(bag.Name, $"{subject} left out: {cause}");
    }
}
