using Rub.Host.Ros.Dds;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Mapping.Registration;

namespace Rub.Host.Ros.Exploring;

/// <summary>The topic on which the node gives its goals. For one thread at a time.</summary>
internal sealed class GoalTopic
{
    private const int Remembered = 16;

    // In metres and radians: what the way through a quaternion may change.
    private const double Rounding = 1e-6;

    // Not latched, so that a late subscriber never gets a goal that has been taken back.
    private static readonly QosProfile Profile = new(IsReliable: true, IsLatched: false, 10);

    private readonly Queue<Pose2> recent = [];
    private readonly Func<byte[], bool> send;
    private readonly Func<Subscribers> countSubscribers;
    private readonly string frame;
    private readonly RobotClock clock;
    private readonly DropCounter drops;

    public GoalTopic(Participant dds, NodeSettings settings, RobotClock clock, DropCounter drops)
    {
        this.clock = clock;
        this.drops = drops;
        frame = settings.MapFrame;
        Name = settings.Resolved(settings.Explore!.GoalTopic);
        send = dds.Advertise(Name, RosType.Pose, Profile, out countSubscribers);
    }

    public string Name { get; }

    public Subscribers Subscribers => countSubscribers();

    public void Publish(Pose2 goal)
    {
        recent.Enqueue(goal);
        if (recent.Count > Remembered)
            recent.Dequeue();
        if (!send(MessageEncoder.Pose(clock.Now, frame, goal)))
            drops.Add("goal", DropCause.Unsent, "DDS could not send it in time; a subscriber may be too slow");
    }

    /// <summary>DDS does not hand the node its own messages, but another node may relay them.</summary>
    public bool HasPublished(Pose2 goal) => recent.Any(own => own.IsNear(goal, Rounding, Rounding));
}
