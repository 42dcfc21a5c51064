using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Formats.Bags;

/// <summary>
/// Which of a bag's topics is the robot's sensor of each kind. The user is asked only where there is a real choice.
/// </summary>
/// <param name="named">What <c>--topic</c> says.</param>
internal sealed class TopicChoice(Bag bag, IReadOnlyDictionary<SensorKind, string> named)
{
    public bool IsNamed(SensorKind kind) => named.ContainsKey(kind);

    /// <summary>The topics that may be chosen: the one that is named, or else all of the kind's type.</summary>
    /// <exception cref="InputException">The bag has no such topic as is named.</exception>
    public List<BagTopic> Candidates(SensorKind kind)
    {
        if (!named.TryGetValue(kind, out var name))
            return All(kind);
        if (name == SensorKind.None || (kind == SensorKind.Odometry && NamesTransforms))
            return [];
        return Named(kind, name);
    }

    /// <exception cref="InputException">The bag has no such topic.</exception>
    public List<BagTopic> Named(SensorKind kind, string name)
    {
        var all = All(kind);
        var found = all.FindAll(topic => topic.Name == RosNames.Topic(name));
        if (found.Count > 0)
            return found;
        var others = all.Count == 0
            ? "nor on any other topic"
            : $"it has them on {string.Join(", ", all.Select(topic => topic.Name))}";
        throw new InputException(
            $"{bag.Name}: --topic {kind.Name}={RosNames.Clean(name)}: the bag has no {kind.Type.Name} there; {others}");
    }

    /// <summary>The user wants the odometry from tf.</summary>
    public bool NamesTransforms => named.TryGetValue(SensorKind.Odometry, out var name) && RosNames.Last(name) == "tf";

    /// <returns>Null if there is none.</returns>
    /// <exception cref="NothingToReplayException">They are different sensors, and none has the usual name.</exception>
    public BagStream? Among(SensorKind kind, IEnumerable<BagStream> usable)
    {
        var streams = usable.ToList();
        var usualFirst = kind.UsualTopics.SelectMany(name => streams.Where(stream => stream.Topic.Name == name));
        if (usualFirst.FirstOrDefault() is { } usual)
            return usual;
        // Topics in one frame are one sensor's, raw and filtered. Odometry is in one frame wherever it comes from.
        var sensors = streams.DistinctBy(stream => (bag.RobotOf(stream.Topic), stream.Topic.Frames[0])).Count();
        if (streams.Count <= 1 || (kind != SensorKind.Odometry && sensors == 1))
            return streams.OrderBy(stream => stream.Topic.Name.Length).MaxBy(stream => stream.Stamps.Count);
        throw new NothingToReplayException($"several topics have {kind.Type.Name}; choose with "
            + string.Join(" or ", streams.Select(stream => $"--topic {kind.Name}={stream.Topic.Name}"))
            + (kind == SensorKind.Scan ? ", or give several for lasers on one robot" : ""));
    }

    private List<BagTopic> All(SensorKind kind) =>
        [.. bag.Topics.Where(topic => topic.Type == kind.Type && topic.First is not null)];
}

/// <summary>Nothing is wrong with the bag, but it cannot be replayed as it is.</summary>
internal sealed class NothingToReplayException(string cause) : Exception(cause);
