using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Timing;

namespace Rub.Host.Ros;

/// <summary>A scan that is ready to be a step.</summary>
/// <param name="Frame">
/// With its time, IMU samples and fixes. Its motion depends on which step was the last to be taken.
/// </param>
/// <param name="Odometry">Null for a robot without odometry.</param>
/// <param name="ChildFrame">The map's child in tf.</param>
/// <param name="PoseInChild">The base's pose in that.</param>
internal sealed record SynchronizedScan(
    Stamp Stamp, Frame Frame, OdometryPose? Odometry, string ChildFrame, OdometryPose PoseInChild);

/// <summary>
/// Turns a live robot's messages into steps. A scan waits for its mount and its odometry, and then goes through the
/// synchroniser as a bag's does. It goes by the stamps alone, so a simulation's time needs no setting.
/// </summary>
internal sealed class ScanFeed(NodeSettings settings, DropCounter drops)
{
    public const string Tf = "tf";

    // In seconds: how long a scan waits for the IMU; how far back a clock must go to have been reset; how far off
    // another clock is.
    private const double ImuWait = 0.1, ClockReset = 2, MaxClockOffset = 5;

    private const int MaxWaiting = 1000;

    private readonly TransformTree tree = new();
    private readonly OdometryBuffer onTf = new(), onTopic = new();
    private readonly TwistIntegrator twists = new();
    private readonly ScanJoiner<ScanMessage> joiner = new(1 + settings.FurtherScans.Length);

    // Each step's scans, the earliest first.
    private readonly Queue<ScanMessage[]> waiting = [];
    private readonly Queue<SynchronizedScan> synchronizing = [];
    private readonly bool hasOdometryTopic = settings.TopicOf(SensorKind.Odometry) is not null;
    private Synchronizer? synchronizer;
    private (string? Odometry, string Base)? framesOnTf;
    private double lastReceived = double.NaN, lastAdmitted;
    private Geodetic? firstFix;

    /// <summary>That of the odometry which <see cref="SynchronizedScan.PoseInChild"/> is by.</summary>
    public int OdometryEpoch => ChildSource?.Epoch ?? 0;

    /// <summary>The newest such pose. Null if no odometry moves the base in the map's child frame.</summary>
    public OdometryPose? NewestPoseInChild => ChildSource?.NewestPose;

    private RobotFrames Frames => field ??= new(settings, tree);

    private string Base => Frames.Base;

    private TransformLink[]? OdometryPath => Frames.Odometry is { } odom ? tree.Path(odom, Base) : [];

    /// <summary>What moves the base in the map's child frame; null if the base is fixed there.</summary>
    private OdometryBuffer? ChildSource
    {
        get
        {
            if (OdometryPath is not { } path)
                return hasOdometryTopic ? onTopic : onTf;
            return Array.TrueForAll(path, link => link.IsStatic) ? null : onTf;
        }
    }

    /// <summary>What gives the steps' motion; null for a robot without odometry.</summary>
    private OdometryBuffer? MotionSource
    {
        get
        {
            if (hasOdometryTopic)
                return onTopic;
            return settings.UsesOdometry ? ChildSource : null;
        }
    }

    /// <returns>Whether it is the robot's odometry.</returns>
    public bool AddTransform(TransformMessage message, bool isStatic)
    {
        if (tree.Add(message, isStatic) is not { } link)
        {
            drops.Add(
                Tf, DropCause.Unusable, $"{message.Child} is its own parent, or tf has over {Limits.Frames:N0} links");
            return false;
        }
        var isOdometry = link == Array.Find(OdometryPath ?? [], one => !one.IsStatic);
        if (isOdometry)
            AddOdometryOfTf(message);
        return isOdometry;
    }

    public void Add(SensorKind kind, RosMessage message)
    {
        if (message is ScanMessage scan)
            AddScan(laser: 0, scan);
        else if (message is TransformMessage odometry)
            onTopic.Add(RosReadings.Of(twists.Follow(odometry), tree, Base));
        else if (double.Abs(message.Time - lastAdmitted) <= MaxClockOffset)
            Synchronize(kind, () => ImuOrFixOf(message));
        else if (synchronizer is not null)
            drops.Add(
                kind.Name,
                DropCause.OtherClock,
                $"its stamp is {message.Time - lastAdmitted:F1} s from that of the last scan");
    }

    /// <param name="laser">Its topic's place among those that are named, from 0.</param>
    public void AddScan(int laser, ScanMessage scan)
    {
        lastReceived = scan.Time;
        joiner.Add(laser, scan.Time, scan with { Scan = scan.Scan with { Laser = laser } });
        while (joiner.Take() is { } joined)
            waiting.Enqueue(joined);
    }

    /// <returns>Null while no step is due.</returns>
    public SynchronizedScan? Next()
    {
        while (waiting.TryPeek(out var scans) && TryAdmitOrDrop(scans))
            waiting.Dequeue();
        if (synchronizer?.Take() is not { } due)
            return null;
        var next = synchronizing.Dequeue();
        return next with { Frame = due.Frame with { OdometryPath = next.Frame.OdometryPath } };
    }

    private void AddOdometryOfTf(TransformMessage message)
    {
        // Until the robot's own frames are on a shared tf, another robot's may have been taken for them.
        if (framesOnTf is not null && framesOnTf != (Frames.Odometry, Base))
            onTf.Reset();
        framesOnTf = (Frames.Odometry, Base);
        onTf.Add(RosReadings.Wheels(message, tree.Between(Frames.Odometry!, Base)!.Value));
    }

    private Measurement ImuOrFixOf(RosMessage message)
    {
        var mount = tree.Between(Base, message.Frame) ?? Pose3.Identity;
        if (message is ImuMessage sample)
            return RosReadings.Of(sample, mount.Rotation);
        var reading = RosReadings.Of((FixMessage)message, mount, firstFix);
        firstFix ??= ((GnssFix)reading.Fix).Place;
        return reading;
    }

    /// <returns>False while it must wait.</returns>
    private bool TryAdmitOrDrop(ScanMessage[] scans)
    {
        // One laser that tf does not place must not hold the others up.
        var scan = Array.Find(scans, one => tree.Between(Base, one.Frame) is not null) ?? scans[0];
        var mount = tree.Between(Base, scan.Frame);
        var behind = new[] { MotionSource, ChildSource }
            .OfType<OdometryBuffer>()
            .FirstOrDefault(buffer => buffer.Newest < scan.Time || buffer.At(scan.Time) is null);
        if (mount is not null && behind is null)
        {
            Admit(scan, scans);
            return true;
        }
        var mayCome = behind is null || behind.Newest < scan.Time;
        var mayWait = double.Abs(lastReceived - scan.Time) <= settings.TransformWait && waiting.Count <= MaxWaiting;
        if (mayCome && mayWait)
            return false;
        if (mount is null)
            drops.Add(SensorKind.Scan.Name, DropCause.NoMount, Frames.ExplainNoMount(scan.Frame));
        else
            drops.Add(SensorKind.Scan.Name, DropCause.NoOdometry, ExplainMissing(behind!, scan));
        return true;
    }

    private string ExplainMissing(OdometryBuffer buffer, ScanMessage scan)
    {
        var source = buffer == onTopic
            ? settings.TopicOf(SensorKind.Odometry)
            : $"tf from {Frames.Odometry} to {Base} on {settings.Resolved(settings.TfTopic)}";
        return double.IsFinite(buffer.Newest)
            ? $"{source} has no pose at its stamp; the newest is {buffer.Newest - scan.Time:+0.00;-0.00} s from it. "
                + "If this goes on, check that both are on one clock, or raise --transform-wait"
            : $"there is no {source}; see --odom-frame, --base-frame and --tf-topic, "
                + "or for a robot without odometry give --topic odometry=none";
    }

    /// <summary>The readings of those that can be used. The others are counted.</summary>
    private List<ScanReading> ReadingsOf(ScanMessage[] scans)
    {
        List<ScanReading> readings = [];
        foreach (var scan in scans)
            try
            {
                if (tree.Between(Base, scan.Frame) is { } mount)
                    readings.Add(RosReadings.Of(scan, mount));
                else
                    drops.Add(SensorKind.Scan.Name, DropCause.NoMount, Frames.ExplainNoMount(scan.Frame));
            }
            catch (InvalidDataException fault)
            {
                drops.Add(SensorKind.Scan.Name, DropCause.Unusable, fault.Message);
            }
        return readings;
    }

    /// <param name="scan">The one of them whose stamp the step gets.</param>
    private void Admit(ScanMessage scan, ScanMessage[] scans)
    {
        if (synchronizer is null || scan.Time < lastAdmitted - ClockReset)
        {
            if (synchronizing.Count > 0)
                drops.Add(
                    SensorKind.Scan.Name,
                    DropCause.OutOfOrder,
                    "the clock was set back while it waited",
                    synchronizing.Count);
            synchronizing.Clear();
            synchronizer = new(
                disorder: 0, ImuWait, new(Wheels: false, Imu: settings.TopicOf(SensorKind.Imu) is not null));
        }
        else if (scan.Time < lastAdmitted)
        {
            drops.Add(SensorKind.Scan.Name, DropCause.OutOfOrder, "its stamp is before that of the last scan");
            return;
        }
        var readings = ReadingsOf(scans);
        if (readings.Count == 0)
            return;
        var reading = ScanReading.Joined(readings, scan.Time);
        if (!Synchronize(SensorKind.Scan, () => reading))
            return;
        Frames.KeepBase();
        lastAdmitted = scan.Time;
        var child = Frames.Odometry ?? Base;
        var inChild = ChildSource?.At(scan.Time) ?? new(RosReadings.OnGround(tree.Between(child, Base)!.Value), 0);
        // A scan comes when its sweep is over, so the odometry has most of that, and is not waited for again.
        var frame = new Frame { OdometryPath = MotionSource?.PathFrom(scan.Time, reading.Duration) ?? [] };
        synchronizing.Enqueue(new(scan.Stamp, frame, MotionSource?.At(scan.Time), child, inChild));
    }

    /// <returns>False if the message was dropped.</returns>
    private bool Synchronize(SensorKind kind, Func<Measurement> read)
    {
        if (synchronizer is null)
            return false;
        var late = synchronizer.TooLate;
        try
        {
            synchronizer.Add(read());
        }
        catch (InvalidDataException fault)
        {
            drops.Add(kind.Name, DropCause.Unusable, fault.Message);
            return false;
        }
        if (synchronizer.TooLate > late)
            drops.Add(kind.Name, DropCause.OutOfOrder, "its stamp is not after that of the one before");
        return synchronizer.TooLate == late;
    }
}
