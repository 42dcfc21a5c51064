using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Formats;

/// <summary>The topics that a user names, each as KIND=NAME: one for each kind of sensor, and for each laser.</summary>
internal sealed class GivenTopics
{
    private readonly List<KeyValuePair<SensorKind, string>> topics = [];

    /// <param name="refuse">Is told each fault, in words that follow the name of the setting.</param>
    public GivenTopics(IEnumerable<string> texts, Action<string> refuse)
    {
        foreach (var given in texts)
        {
            var parts = given.Split('=', 2);
            var kind = SensorKind.All.FirstOrDefault(known => known.Name == parts[0]);
            if (kind is null || parts is not [_, { Length: > 0 } name])
                refuse($"takes KIND=NAME, where KIND is one of {Kinds}; not '{given}'");
            else if (topics.Exists(topic => topic.Key == kind && !AreTwoLasers(kind, topic.Value, name)))
                refuse($"names {kind.Name} twice");
            else
                topics.Add(new(kind, name));
        }
        if (Lasers.Count() > Limits.Lasers)
            refuse($"names more than the limit of {Limits.Lasers} lasers");
    }

    public static string Kinds => string.Join(", ", SensorKind.All.Select(kind => kind.Name));

    /// <summary>The first of each kind.</summary>
    public ImmutableDictionary<SensorKind, string> First =>
        topics.DistinctBy(topic => topic.Key).ToImmutableDictionary();

    /// <summary>Those of the lasers after the first.</summary>
    public ImmutableArray<string> FurtherScans => [.. Lasers.Skip(1)];

    private IEnumerable<string> Lasers =>
        topics.Where(topic => topic.Key == SensorKind.Scan).Select(topic => topic.Value);

    private static bool AreTwoLasers(SensorKind kind, string one, string other) =>
        kind == SensorKind.Scan
        && one != SensorKind.None
        && other != SensorKind.None
        && RosNames.Topic(one) != RosNames.Topic(other);
}
