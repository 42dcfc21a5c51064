using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Formats.Bags;

/// <summary>One topic of a bag, and what its messages have shown so far.</summary>
/// <param name="serialization">Null for one that is not ROS's own.</param>
internal sealed class BagTopic(string name, string typeName, RosSerialization? serialization)
{
    private const int MaxFrames = 16;

    private readonly List<string> frames = [];
    private readonly StampStatistics headers = new();

    public string Name => name;

    public string TypeName => typeName;

    public RosSerialization? Serialization => serialization;

    /// <summary>
    /// Null unless Rub reads its messages. A topic such as /tf_old holds what was meant to be set aside.
    /// </summary>
    public RosType? Type { get; } = serialization is null ? null : TypeOf(name, typeName);

    /// <summary>Of all its messages, by the times of recording.</summary>
    public StampStatistics Recorded { get; } = new();

    /// <summary>By the headers where Rub reads those, since a simulation's time is not the recorder's.</summary>
    public StampStatistics Stamps => headers.Count == 0 || IsUnstamped ? Recorded : headers;

    /// <summary>Those that cannot be read: how many, and the first.</summary>
    public (long Count, int Number, string Cause) Unreadable { get; set; }

    /// <summary>All its headers have one stamp, so the times of recording stand in.</summary>
    public bool IsUnstamped => headers is { Count: > 1, Span: 0 };

    /// <summary>Null if none could be read.</summary>
    public RosMessage? First { get; private set; }

    /// <summary>For odometry.</summary>
    public FilledPose Filled { get; private set; }

    /// <summary>Those of its headers. Two lasers may share a topic.</summary>
    public IReadOnlyList<string> Frames => frames;

    /// <summary>With its last slash.</summary>
    public string Namespace => name[..^RosNames.Last(name).Length];

    public void Note(RosMessage message)
    {
        First ??= message;
        if (message is TransformMessage odometry)
            Filled = Filled.After(((TransformMessage)First).Pose, odometry.Pose);
        headers.Add(message.Time);
        if (frames.Count < MaxFrames && !frames.Contains(message.Frame))
            frames.Add(message.Frame);
    }

    private static RosType? TypeOf(string name, string typeName)
    {
        var type = RosType.OfInput(typeName);
        var isSetAside = type == RosType.Transforms && RosNames.Last(name) is not ("tf" or "tf_static");
        return isSetAside ? null : type;
    }
}
