using System.Text.Json.Nodes;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Bags;
using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Runs;

/// <summary>The lines that say what a bag holds, and what Rub has chosen from it.</summary>
internal static class BagSummary
{
    // Of the tree's indentation, which a long chain of links would push off the page.
    private const int MaxLevels = 16;

    public static void AddSources(this RunSummary summary, BagSources sources)
    {
        var chosen = new JsonObject { ["base"] = sources.Base };
        foreach (var kind in SensorKind.All)
            chosen[kind.Name] = sources.Used.FirstOrDefault(source => source.Kind == kind)?.Topic;
        summary.Add("base frame", sources.Base, ("chosen", chosen));
        foreach (var (kind, topic, detail) in sources.Used)
            summary.Add($"{kind.Name} from", $"{topic}: {detail}");
    }

    public static void AddContents(this RunSummary summary, Bag bag)
    {
        BagTopic[] topics = [.. bag.Topics];
        summary.Add(
            "bag",
            $"{LogProblems.Counted(bag.Messages, "message")} on {LogProblems.Counted(topics.Length, "topic")}, "
                + $"recorded in {bag.Stamps.Span:N1} s",
            ("format", LogFormat.Bag.Name()),
            ("messages", bag.Messages),
            ("topics", new JsonArray([.. topics.Select(ToJson)])));
        foreach (var (at, topic) in topics.Index())
            summary.Add(
                at == 0 ? "topics" : "",
                $"{topic.Name}: {topic.TypeName}, {InWords(topic.Recorded.Count, topic.Stamps)}");

        JsonArray links = [];
        foreach (var (space, tree) in bag.Trees.OrderBy(entry => entry.Key, StringComparer.Ordinal))
            foreach (var (at, (link, level)) in FromRoots(tree).Index())
            {
                var indent = new string(' ', 2 * int.Min(level, MaxLevels));
                var messages = link.IsStatic ? "static" : InWords(link.Stamps.Count, link.Stamps);
                summary.Add(at == 0 ? $"{space}tf" : "", $"{indent}{link.Parent} → {link.Child}: {messages}");
                links.Add(WithTimes(
                    new() { ["parent"] = link.Parent, ["child"] = link.Child, ["static"] = link.IsStatic },
                    link.Stamps));
            }
        summary.AddKey("transforms", links);
    }

    private static string InWords(long count, StampStatistics stamps) => LogProblems.Counted(count, "message")
        + (stamps.Rate is { } rate ? $" at {rate:#,0.0#} Hz, longest gap {stamps.LongestPause.Seconds:#,0.0##} s" : "");

    private static JsonObject ToJson(BagTopic topic) =>
        WithTimes(new() { ["name"] = topic.Name, ["type"] = topic.TypeName }, topic.Stamps, topic.Recorded.Count);

    private static JsonObject WithTimes(JsonObject entry, StampStatistics stamps, long? count = null)
    {
        entry["messages"] = count ?? stamps.Count;
        entry["rate"] = stamps.Rate;
        entry["longestGap"] = stamps.LongestPause.Seconds;
        return entry;
    }

    /// <summary>Each link once, below that of its parent. Those of a ring, which has no root, come last.</summary>
    private static IEnumerable<(TransformLink Link, int Level)> FromRoots(TransformTree tree)
    {
        var children = tree.Links.Select(link => link.Child).ToHashSet();
        HashSet<TransformLink> listed = [];
        Stack<(TransformLink Link, int Level)> due =
            new(tree.Links.OrderBy(link => children.Contains(link.Parent)).Reverse().Select(link => (link, 0)));
        while (due.TryPop(out var next))
        {
            if (!listed.Add(next.Link))
                continue;
            yield return next;
            foreach (var link in tree.LinksOf(next.Link.Child).Where(link => link.Parent == next.Link.Child).Reverse())
                due.Push((link, next.Level + 1));
        }
    }
}
