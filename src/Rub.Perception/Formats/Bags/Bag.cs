using Rub.Perception.Formats.Ros;
using ZstdSharp;

namespace Rub.Perception.Formats.Bags;

/// <summary>
/// All that a bag holds: its topics and transforms, and the messages that Rub may use. Its files' readers fill it.
/// </summary>
internal sealed class Bag(string name)
{
    private readonly Dictionary<(string Name, string Type, RosSerialization?), BagTopic> topics = [];
    private readonly Dictionary<string, TransformTree> trees = [];
    private readonly MessageSpool spool = new();

    public string Name => name;

    public long Messages { get; private set; }

    /// <summary>By the times of recording.</summary>
    public StampStatistics Stamps { get; } = new();

    public IEnumerable<BagTopic> Topics => topics.Values.OrderBy(topic => topic.Name, StringComparer.Ordinal);

    /// <summary>By the namespace of their topics: each robot of a fleet may have a /tf of its own.</summary>
    public IReadOnlyDictionary<string, TransformTree> Trees => trees;

    /// <returns>The key in <see cref="Trees"/> of the robot that has a topic; null if the bag has no tf.</returns>
    public string? RobotOf(BagTopic? topic)
    {
        var own = trees.Keys.Where(
            space => topic is not null && topic.Name.StartsWith(space, StringComparison.Ordinal));
        return own.MaxBy(space => space.Length)
            ?? trees.Keys.Order(StringComparer.Ordinal).MinBy(space => space.Length);
    }

    /// <summary>Several publishers, or several files, may declare one topic.</summary>
    /// <exception cref="InvalidDataException">There are too many.</exception>
    public BagTopic Declare(string topic, string type, RosSerialization? serialization)
    {
        var key = (Name: RosNames.Topic(topic), Type: RosNames.Clean(type), serialization);
        if (topics.TryGetValue(key, out var known))
            return known;
        if (topics.Count >= Limits.Topics)
            throw new InvalidDataException($"it has more than the limit of {Limits.Topics:N0} topics");
        topics[key] = new(key.Name, key.Type, serialization);
        return topics[key];
    }

    /// <param name="recorded">In nanoseconds.</param>
    /// <param name="bytes">
    /// Null unless the topic has a <see cref="BagTopic.Type"/>, and the message is within the limit.
    /// </param>
    public void Add(BagTopic topic, long recorded, byte[]? bytes)
    {
        Messages++;
        var number = (int)long.Min(Messages, int.MaxValue);
        Stamps.Add(new Stamp(recorded).Seconds);
        topic.Recorded.Add(new Stamp(recorded).Seconds);
        if (topic.Type is null)
            return;
        try
        {
            Keep(topic, new(number, recorded, Unpacked(bytes ?? throw TooLarge())));
        }
        catch (Exception error) when (error is InvalidDataException or ZstdException)
        {
            var known = topic.Unreadable;
            topic.Unreadable = known.Count == 0 ? (1, number, error.Message) : known with { Count = known.Count + 1 };
        }
    }

    /// <summary>A topic's messages that can be read, as they were recorded.</summary>
    public IEnumerable<RosMessage> Read(BagTopic topic) =>
        from recording in spool.Read(topic)
        from message in Decode(topic, recording)
        let stamp = topic.IsUnstamped ? new Stamp(recording.Recorded) : message.Stamp
        select message with { Number = recording.Number, Stamp = stamp };

    private static InvalidDataException TooLarge() =>
        new($"it is larger than the limit of {Limits.MessageBytes >> 20} MiB");

    /// <summary>rosbag2 can compress each message by itself. No message in CDR begins as zstd does.</summary>
    private static byte[] Unpacked(byte[] bytes)
    {
        if (bytes is not [0x28, 0xB5, 0x2F, 0xFD, ..])
            return bytes;
        using var zstd = new Decompressor();
        return zstd.Unwrap(bytes, Limits.MessageBytes).ToArray();
    }

    private static RosMessage[] Decode(BagTopic topic, RecordedMessage recording) =>
        MessageDecoder.Decode(topic.Type!, recording.Bytes.Span, topic.Serialization!.Value);

    private void Keep(BagTopic topic, RecordedMessage recording)
    {
        foreach (var message in Decode(topic, recording))
        {
            if (topic.Type == RosType.Transforms)
                TreeOf(topic).Add((TransformMessage)message, isStatic: RosNames.Last(topic.Name) == "tf_static");
            else
                topic.Note(message);
        }
        spool.Add(topic, recording);
    }

    private TransformTree TreeOf(BagTopic topic)
    {
        if (!trees.ContainsKey(topic.Namespace))
            trees[topic.Namespace] = new();
        return trees[topic.Namespace];
    }
}
