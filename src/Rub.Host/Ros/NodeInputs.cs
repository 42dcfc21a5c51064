using Rub.Host.Ros.Dds;
using Rub.Host.Ros.Exploring;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>All that the node subscribes to, and where each message goes.</summary>
internal sealed class NodeInputs
{
    private const string InitialPoseTopic = "initialpose", UsersGoalTopic = "goal_pose";

    // Best effort matches every publisher, whatever that offers.
    private static readonly QosProfile Sensor = new(IsReliable: false, IsLatched: false, 1000);
    private static readonly QosProfile Latched = new(IsReliable: true, IsLatched: true, 1000);
    private static readonly QosProfile Command = new(IsReliable: true, IsLatched: false, 10);

    private readonly List<Subscription> subscriptions = [];
    private readonly OrderedDictionary<SensorKind, SensorMonitor> sensors;
    private readonly List<SensorMonitor> furtherLasers = [];
    private readonly DropCounter drops;

    /// <param name="setInitialPose">Takes the pose that a user says the robot has.</param>
    /// <param name="explorer">Null unless the robot explores.</param>
    public NodeInputs(
        Participant dds,
        NodeSettings settings,
        ScanFeed feed,
        RobotClock clock,
        DropCounter drops,
        Action<Pose2> setInitialPose,
        NodePlanner planner,
        NodeExplorer? explorer)
    {
        this.drops = drops;
        sensors = SensorMonitor.AllOf(settings, clock, drops);
        var isOdometryOnTf = settings.UsesOdometry && settings.TopicOf(SensorKind.Odometry) is null;
        Subscribe(ScanFeed.Tf, settings.TfStaticTopic, RosType.Transforms, Latched, transform =>
            feed.AddTransform((TransformMessage)transform, isStatic: true));
        Subscribe(ScanFeed.Tf, settings.TfTopic, RosType.Transforms, Sensor, transform =>
        {
            if (!feed.AddTransform((TransformMessage)transform, isStatic: false))
                return;
            clock.Observe(transform);
            if (isOdometryOnTf)
                sensors[SensorKind.Odometry].OnMessage();
        });
        Subscribe("clock", "/clock", RosType.Clock, Sensor with { Depth = 1 }, clock.Observe);
        Subscribe(InitialPoseTopic, InitialPoseTopic, RosType.PoseWithCovariance, Command, pose =>
            TakeInMap(InitialPoseTopic, pose, setInitialPose));
        Subscribe(UsersGoalTopic, UsersGoalTopic, RosType.Pose, Command, goal =>
        {
            if (explorer?.IsOwn(PoseOf(goal)) == true)
                return;
            // Nav2 drives to it in whatever frame it is.
            explorer?.YieldToUser();
            TakeInMap(UsersGoalTopic, goal, planner.SetGoal);
        });
        // After the goals, so that a pause does not override a user's goal that comes with it.
        if (explorer is not null)
            subscriptions.Add(new(
                dds.Subscribe(settings.Resolved(ExploreSettings.SwitchTopic), BoolMessage.Type, Command),
                bytes => SwitchExploring(bytes, explorer, planner)));
        // After the goals, so that of two that come together the robot stops.
        var cancellations = dds.Subscribe(settings.Resolved("rub/cancel"), RosType.Empty, Command);
        subscriptions.Add(new(cancellations, _ =>
        {
            explorer?.Pause();
            planner.CancelGoal();
        }));
        foreach (var kind in SensorKind.All)
            if (settings.TopicOf(kind) is { } topic)
                SubscribeAs(kind.Name, topic, kind.Type, Sensor, message =>
                {
                    feed.Add(kind, message);
                    if (message is ScanMessage or TransformMessage)
                        clock.Observe(message);
                    sensors[kind].OnMessage();
                });
        for (var laser = 1; laser <= settings.FurtherScans.Length; laser++)
            SubscribeToFurtherLaser(laser);

        void SubscribeToFurtherLaser(int laser)
        {
            var monitor = SensorMonitor.OfFurtherLaser(laser, settings, clock, drops);
            furtherLasers.Add(monitor);
            Subscribe(SensorKind.Scan.Name, settings.FurtherScans[laser - 1], RosType.Scan, Sensor, message =>
            {
                feed.AddScan(laser, (ScanMessage)message);
                clock.Observe(message);
                monitor.OnMessage();
            });
        }

        void TakeInMap(string topic, RosMessage pose, Action<Pose2> take)
        {
            if (pose.Frame == settings.MapFrame || pose.Frame == "")
                take(PoseOf(pose));
            else
                drops.Add(
                    topic, DropCause.Unusable, $"it is in the frame {pose.Frame}, and must be in {settings.MapFrame}");
        }

        void Subscribe(string kind, string topic, RosType type, QosProfile profile, Action<RosMessage> handle) =>
            SubscribeAs(kind, settings.Resolved(topic), type, profile, handle);

        void SubscribeAs(string kind, string fullName, RosType type, QosProfile profile, Action<RosMessage> handle) =>
            subscriptions.Add(
                new(dds.Subscribe(fullName, type, profile), bytes => Array.ForEach(Decode(kind, type, bytes), handle)));
    }

    /// <summary>How many have come.</summary>
    public long Scans => sensors[SensorKind.Scan].Messages + furtherLasers.Sum(laser => laser.Messages);

    public IEnumerable<DiagnosticStatus> Diagnose() =>
        sensors.Values.Concat(furtherLasers).Select(sensor => sensor.Diagnose());

    /// <summary>Hands on what has come. A topic that floods cannot keep the others from their turn.</summary>
    public void Drain()
    {
        foreach (var (take, handle) in subscriptions)
            for (var count = 0; count < Sensor.Depth && take() is { } bytes; count++)
                handle(bytes);
    }

    private static Pose2 PoseOf(RosMessage message) => RosReadings.OnGround(((PoseMessage)message).Pose);

    private void SwitchExploring(byte[] bytes, NodeExplorer explorer, NodePlanner planner)
    {
        try
        {
            if (BoolMessage.Decode(bytes))
                explorer.Resume(planner.CancelGoal);
            else
                explorer.Pause();
        }
        catch (InvalidDataException fault)
        {
            drops.Add("explore", DropCause.Unreadable, fault.Message);
        }
    }

    private RosMessage[] Decode(string kind, RosType type, byte[] bytes)
    {
        try
        {
            return MessageDecoder.Decode(type, bytes, RosSerialization.Cdr);
        }
        catch (InvalidDataException fault)
        {
            drops.Add(kind, DropCause.Unreadable, fault.Message);
            return [];
        }
    }

    private sealed record Subscription(Func<byte[]?> Take, Action<byte[]> Handle);
}
