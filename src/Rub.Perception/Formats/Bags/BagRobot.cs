using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Bags;

/// <summary>
/// The robot that carries one of a bag's sensors: its transforms, its base, and any topic's measurements on that base.
/// </summary>
internal sealed class BagRobot
{
    private readonly Bag bag;
    private readonly TransformTree tree;

    // Those of the transforms that may move.
    private readonly BagTopic[] transformTopics;

    /// <param name="sensor">Null for a bag that has only transforms.</param>
    public BagRobot(Bag bag, BagTopic? sensor)
    {
        var space = bag.RobotOf(sensor);
        this.bag = bag;
        tree = space is null ? new() : bag.Trees[space];
        transformTopics =
            [.. bag.Topics.Where(topic => topic.Type == RosType.Transforms && topic.Name == $"{space}tf")];
        var carried = (sensor?.First is TransformMessage odometry ? odometry.Child : sensor?.First?.Frame) ?? AnyBase();
        string[] body = [.. tree.Around(carried).Where(frame => !RosNames.IsMap(frame) && !RosNames.IsOdometry(frame))];
        var byName = RosNames.Bases.SelectMany(name => body.Where(frame => RosNames.Last(frame) == name));
        Base = byName.FirstOrDefault() ?? Array.Find(body, IsRoot) ?? carried;

        bool IsRoot(string frame) =>
            !tree.LinksOf(frame).Any(link => link.Child == frame && body.Contains(link.Parent));
    }

    public string Base { get; }

    /// <summary>The frame that tf moves the base in; null if there is none.</summary>
    /// <param name="evenMap">A map will do, though that is some other system's answer.</param>
    public string? OdometryFrame(bool evenMap)
    {
        string[] frames = [.. tree.Around(Base)];
        return Array.Find(frames, frame => frame != Base && RosNames.IsOdometry(frame) && !RosNames.IsMap(frame))
            ?? Array.Find(frames, frame => (evenMap || !RosNames.IsMap(frame)) && Carries(frame));

        bool Carries(string frame) => tree.Path(frame, Base) is [{ Moves: true } link, ..] && link.Parent == frame
            && link.First.Pose.Position != link.Pose.Position;
    }

    /// <returns>Null if tf does not say.</returns>
    public Pose3? MountOf(string frame) => tree.Rewound().Between(Base, frame);

    /// <param name="unplaced">The mount of a laser that tf does not have.</param>
    public BagStream Scans(BagTopic topic, Pose3 unplaced) => StreamOf(
        topic, (message, now) => RosReadings.Of((ScanMessage)message, now.Between(Base, message.Frame) ?? unplaced));

    public BagStream Odometry(BagTopic topic) => new(
        topic,
        bag.Read(topic),
        Along([((TransformMessage)topic.First!).Child]),
        (message, now) => RosReadings.Of((TransformMessage)message, now, Base),
        messages => messages.Cast<TransformMessage>().Select(new TwistIntegrator(topic.Filled).Follow));

    /// <returns>Null if tf has the base fixed in that frame for good.</returns>
    public BagStream? Odometry(string frame)
    {
        var path = tree.Path(frame, Base) ?? [];
        var lead = Array.Find(path, link => link.Moves) ?? Array.Find(path, link => !link.IsStatic);
        if (lead is null)
            return null;
        return new(transformTopics[0], TransformsOf(lead), Along(path), (message, now) =>
            RosReadings.Wheels(message, now.Between(frame, Base)!.Value));
    }

    /// <param name="inOwnAxes">Or else in the base's.</param>
    public BagStream Imu(BagTopic topic, bool inOwnAxes) => StreamOf(topic, (message, now) =>
    {
        var rotation = inOwnAxes ? null : now.Between(Base, message.Frame)?.Rotation;
        return RosReadings.Of((ImuMessage)message, rotation ?? Rotation3.Identity, needsForce: inOwnAxes);
    });

    public BagStream Fixes(BagTopic topic)
    {
        Geodetic? datum = null;
        return StreamOf(topic, (message, now) =>
        {
            var reading = RosReadings.Of(
                (FixMessage)message, now.Between(Base, message.Frame) ?? Pose3.Identity, datum);
            datum ??= ((GnssFix)reading.Fix).Place;
            return reading;
        });
    }

    private BagStream StreamOf(BagTopic topic, Func<RosMessage, TransformTree, Measurement> convert) =>
        new(topic, bag.Read(topic), Along(topic.Frames), convert);

    private string AnyBase() =>
        tree.Links.FirstOrDefault(link => RosNames.IsOdometry(link.Parent) && !RosNames.IsOdometry(link.Child))?.Child
        ?? tree.Links.FirstOrDefault(link => RosNames.Bases.Contains(RosNames.Last(link.Child)))?.Child
        ?? RosNames.Bases[^1];

    /// <summary>The paths at the bag's start and at its end, which differ if a frame gets another parent.</summary>
    private TransformPlayback Along(IEnumerable<string> frames)
    {
        TransformTree[] trees = [tree.Rewound(), tree];
        return Along(frames.SelectMany(frame => trees.SelectMany(one => one.Path(Base, frame) ?? [])));
    }

    private TransformPlayback Along(IEnumerable<TransformLink> links) =>
        new(tree, [.. links.SelectMany(tree.ChangesOf).Distinct().Select(TransformsOf)]);

    private IEnumerable<TransformMessage> TransformsOf(TransformLink link) => transformTopics
        .SelectMany(bag.Read)
        .Cast<TransformMessage>()
        .Where(message => message.Child == link.Child && message.Frame == link.Parent);
}
