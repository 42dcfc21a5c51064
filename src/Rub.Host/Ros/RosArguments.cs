using System.Text.RegularExpressions;
using Rub.Perception;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>A rule of <c>--ros-args</c>, as in <c>-r NODE:FROM:=TO</c>.</summary>
/// <param name="Node">Empty for any node.</param>
internal sealed record Remapping(string Node, string From, string To)
{
    public bool IsFor(string node) => Node == "" || Node == node;

    public override string ToString() => Node == "" ? $"-r {From}:={To}" : $"-r {Node}:{From}:={To}";
}

/// <summary>What follows <c>--ros-args</c>, read as rcl reads it: a name's first rule holds.</summary>
internal sealed partial class RosArguments
{
    public const string Flag = "--ros-args";

    private const string EndOfSection = "--";

    private readonly List<string> unused = [];

    /// <param name="words">From <see cref="Split"/>.</param>
    /// <param name="defaultName">The node's.</param>
    /// <exception cref="InputException">A rule cannot be read.</exception>
    public RosArguments(IEnumerable<string> words, string defaultName)
    {
        var rules = ReadRules(new(words));
        Name = rules.Find(rule => RenamesNode(rule) && rule.IsFor(defaultName))?.To ?? defaultName;
        Namespace = rules.Find(rule => MovesNode(rule) && rule.IsFor(Name))?.To;
        var ofTopics = rules.Where(rule => !RenamesNode(rule) && !MovesNode(rule)).ToLookup(rule => rule.IsFor(Name));
        Remappings = [.. ofTopics[true]];
        unused.AddRange(ofTopics[false].Select(rule => rule.ToString()));
        if (Name.Contains('/') || !NameRule().IsMatch(Name))
            throw new InputException($"__node takes a name of ROS without a slash, not '{RosNames.Clean(Name)}'");
        foreach (var rule in Remappings)
            CheckedName(rule.To.TrimStart('~'), $"-r {rule.From}:=");
    }

    public string Name { get; }

    /// <summary>Null unless a rule gives one.</summary>
    public string? Namespace { get; }

    /// <summary>Those of topics.</summary>
    public ImmutableArray<Remapping> Remappings { get; }

    /// <summary>Parameters, the settings of ROS's logging, rules for other nodes, and the like.</summary>
    public IReadOnlyList<string> Unused => unused;

    /// <summary>ROS's words run from each <c>--ros-args</c> to a <c>--</c>, or to the end.</summary>
    public static (string[] Own, string[] Ros) Split(IEnumerable<string> arguments)
    {
        List<string> own = [], ros = [];
        var isRos = false;
        foreach (var word in arguments)
        {
            if (word == Flag)
                isRos = true;
            else if (isRos && word == EndOfSection)
                isRos = false;
            else
                (isRos ? ros : own).Add(word);
        }
        return ([.. own], [.. ros]);
    }

    /// <exception cref="InputException">It is no name of a topic or a namespace.</exception>
    public static string CheckedName(string name, string flag) => NameRule().IsMatch(name)
        ? name
        : throw new InputException($"{flag} takes a name of ROS, such as /robot1/scan, not '{RosNames.Clean(name)}'");

    private static bool RenamesNode(Remapping rule) => rule.From is "__node" or "__name";

    private static bool MovesNode(Remapping rule) => rule.From == "__ns";

    private static Remapping ParseRule(string text)
    {
        var match = RemappingRule().Match(text);
        if (!match.Success)
            throw new InputException($"{Flag} -r takes FROM:=TO, not '{RosNames.Clean(text)}'");
        return new(match.Groups["node"].Value, match.Groups["from"].Value, match.Groups["to"].Value);
    }

    [GeneratedRegex(@"^/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*\z")]
    private static partial Regex NameRule();

    [GeneratedRegex(@"^((?<node>\w+):)?(rostopic://)?(?<from>(rosservice://)?[\w/~]+):=(?<to>.+)\z")]
    private static partial Regex RemappingRule();

    private List<Remapping> ReadRules(Queue<string> words)
    {
        List<Remapping> rules = [];
        while (words.TryDequeue(out var flag))
        {
            var hasValue = words.TryPeek(out var next) && !next.StartsWith('-');
            var value = hasValue ? words.Dequeue() : "";
            if (flag is "-r" or "--remap")
                rules.Add(ParseRule(value));
            else
                unused.Add(RosNames.Clean($"{flag} {value}".TrimEnd()));
        }
        return rules;
    }
}
