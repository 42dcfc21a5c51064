using System.CommandLine;
using System.CommandLine.Parsing;
using Rub.Perception;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Commands;

/// <summary>--topic KIND=NAME, which may be given once for each kind, and for each laser.</summary>
internal sealed class TopicFlag : Option<ImmutableList<KeyValuePair<SensorKind, string>>>
{
    public TopicFlag(string description)
        : base("--topic")
    {
        Description =
            $"{description} KIND is one of {Kinds}; the name none leaves it out. Give scan once for each laser.";
        HelpName = "KIND=NAME";
        Arity = ArgumentArity.OneOrMore;
        CustomParser = Parse;
    }

    private static string Kinds => string.Join(", ", SensorKind.All.Select(kind => kind.Name));

    /// <summary>The first of each kind.</summary>
    public ImmutableDictionary<SensorKind, string> Read(ParseResult parsed) =>
        (parsed.GetValue(this) ?? []).DistinctBy(topic => topic.Key).ToImmutableDictionary();

    /// <summary>Those of the lasers after the first.</summary>
    public ImmutableArray<string> ReadFurtherScans(ParseResult parsed) =>
        [.. Lasers(parsed.GetValue(this) ?? []).Skip(1)];

    private static IEnumerable<string> Lasers(IEnumerable<KeyValuePair<SensorKind, string>> topics) =>
        topics.Where(topic => topic.Key == SensorKind.Scan).Select(topic => topic.Value);

    private static ImmutableList<KeyValuePair<SensorKind, string>> Parse(ArgumentResult result)
    {
        ImmutableList<KeyValuePair<SensorKind, string>> topics = [];
        foreach (var given in result.Tokens.Select(token => token.Value))
        {
            var parts = given.Split('=', 2);
            var kind = SensorKind.All.FirstOrDefault(known => known.Name == parts[0]);
            if (kind is null || parts is not [_, { Length: > 0 } name])
                result.AddError($"--topic takes KIND=NAME, where KIND is one of {Kinds}; not '{given}'.");
            else if (topics.Exists(topic => topic.Key == kind && !AreTwoLasers(kind, topic.Value, name)))
                result.AddError($"--topic names {kind.Name} twice.");
            else
                topics = topics.Add(new(kind, name));
        }
        if (Lasers(topics).Count() > Limits.Lasers)
            result.AddError($"--topic names more than the limit of {Limits.Lasers} lasers.");
        return topics;
    }

    private static bool AreTwoLasers(SensorKind kind, string one, string other) =>
        kind == SensorKind.Scan
        && one != SensorKind.None
        && other != SensorKind.None
        && RosNames.Topic(one) != RosNames.Topic(other);
}
