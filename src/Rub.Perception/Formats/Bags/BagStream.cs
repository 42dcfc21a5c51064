using Rub.Perception.Formats.Ros;
using Rub.Perception.Formats.SensorFolders;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Bags;

/// <summary>
/// One sensor's measurements from a bag, in the order of their stamps. They are gone through once as it is made, for
/// their times and for what must be dropped.
/// </summary>
internal sealed class BagStream
{
    // In seconds: how far a stamp may lie behind one that was recorded before it.
    private const double Disorder = 2;

    private const int MaxWaiting = 2000;

    private const string OutOfOrder = "the stamp was seconds out of order";

    private readonly IEnumerable<RosMessage> messages;
    private readonly TransformPlayback transforms;
    private readonly Func<RosMessage, TransformTree, Measurement> convert;
    private readonly Func<IEnumerable<RosMessage>, IEnumerable<RosMessage>> complete;
    private readonly Dictionary<string, (long Count, int First)> dropped = [];

    /// <param name="convert">
    /// Is given tf as it was at the message's time. It throws InvalidDataException to drop the message.
    /// </param>
    /// <param name="complete">Fills in what a message lacks from those before it, anew for each reading.</param>
    public BagStream(
        BagTopic topic,
        IEnumerable<RosMessage> messages,
        TransformPlayback transforms,
        Func<RosMessage, TransformTree, Measurement> convert,
        Func<IEnumerable<RosMessage>, IEnumerable<RosMessage>>? complete = null)
    {
        Topic = topic;
        this.messages = messages;
        this.transforms = transforms;
        this.convert = convert;
        this.complete = complete ?? (ordered => ordered);
        foreach (var reading in Read(Count))
            Stamps.Add(reading.Time);

        void Count(RosMessage message, string cause) =>
            dropped[cause] = dropped.TryGetValue(cause, out var known)
                ? (known.Count + 1, known.First)
                : (1, message.Number);
    }

    public BagTopic Topic { get; }

    /// <summary>Of the measurements that are left.</summary>
    public StampStatistics Stamps { get; } = new();

    /// <summary>By cause: how many, and the number of the first.</summary>
    public IReadOnlyDictionary<string, (long Count, int First)> Dropped => dropped;

    public IEnumerable<Measurement> Readings => Read((_, _) => { });

    public SensorStream AsSensorStream(IEnumerable<Measurement>? readings = null) =>
        new(Topic.Name, (int)Stamps.Count, Stamps.First, Stamps.Last, readings ?? Readings);

    /// <summary>One wild stamp costs only its own message: it waits to the end, and holds no other up.</summary>
    public static IEnumerable<T> InOrder<T>(IEnumerable<T> messages, Action<T, string> drop)
        where T : RosMessage
    {
        PriorityQueue<T, (double Time, int Number)> waiting = new();
        var released = double.NegativeInfinity;
        var latest = double.NegativeInfinity;
        foreach (var message in messages)
        {
            if (message.Time < released)
            {
                drop(message, OutOfOrder);
                continue;
            }
            latest = message.Time;
            waiting.Enqueue(message, (message.Time, message.Number));
            while (waiting.Count > MaxWaiting || waiting.Peek().Time <= latest - Disorder)
            {
                released = waiting.Peek().Time;
                yield return waiting.Dequeue();
            }
        }
        while (waiting.TryDequeue(out var message, out _))
        {
            if (message.Time <= latest + Disorder)
                yield return message;
            else
                drop(message, OutOfOrder);
        }
    }

    private IEnumerable<Measurement> Read(Action<RosMessage, string> drop)
    {
        var last = double.NegativeInfinity;
        foreach (var (message, tree) in transforms.Follow(complete(InOrder(messages, drop))))
        {
            Measurement reading;
            try
            {
                if (message is ImuMessage && message.Time == last)
                    throw new InvalidDataException("the stamp was that of the sample before");
                reading = convert(message, tree);
            }
            catch (InvalidDataException fault)
            {
                drop(message, fault.Message);
                continue;
            }
            last = message.Time;
            yield return reading;
        }
    }
}
