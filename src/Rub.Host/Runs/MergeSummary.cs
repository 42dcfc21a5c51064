using System.Text.Json.Nodes;
using Rub.Perception.Formats;
using Rub.Perception.Merging;
using Rub.Perception.Runs;

namespace Rub.Host.Runs;

/// <summary>The lines and warnings of <c>rub merge</c>.</summary>
internal static class MergeSummary
{
    /// <param name="names">Of all the inputs.</param>
    public static void AddMerge(
        this RunSummary summary, MergedMap merged, IReadOnlyList<string> names, TextWriter error)
    {
        AddNames("joined", merged.Joined);
        AddNames("apart", merged.Apart.Select(input => input.Number));
        var frame = names[merged.Joined.First()];
        summary.Add("frame", $"that of {frame}", ("frame", frame));
        summary.AddKey("origins", new JsonArray([.. merged.Joined.Select(OriginOf)]));
        var found = merged.Accepted + merged.Rejected;
        var closures =
            new JsonObject { ["submaps"] = merged.Matches, ["found"] = found, ["rejected"] = merged.Rejected };
        summary.Add(
            "closures",
            $"{found:N0} found between the inputs, {merged.Rejected:N0} rejected; "
                + $"{LogProblems.Counted(merged.Matches, "submap")} matched",
            ("closures", closures));
        summary.AddKey("settled", merged.IsSettled);

        foreach (var input in merged.Apart)
            summary.PrintWarning(error, names[input.Number], CauseOf(input));
        if (merged.Joined.First() > 0)
            summary.PrintWarning(error, names[0], $"the first input is apart, so the map is in the frame of {frame}");
        if (!merged.IsSettled)
            summary.Warn("the joint graph did not converge, so walls may be doubled");

        void AddNames(string key, IEnumerable<int> numbers)
        {
            string[] own = [.. numbers.Select(number => names[number])];
            var list = new JsonArray([.. own.Select(name => JsonValue.Create(name))]);
            summary.Add(key, own.Length == 0 ? "none" : string.Join(", ", own), (key, list));
        }

        JsonArray OriginOf(int number)
        {
            var origin = merged.FrameOf(number);
            return [origin.X, origin.Y, origin.Heading];
        }

        string CauseOf(ApartInput input)
        {
            var cause = input.Refusal switch
            {
                JoinRefusal.Contradicted =>
                    "parts of it look like the map, but each has walls where the other saw none, as on another floor",
                JoinRefusal.Ambiguous => "its parts fit the map in more than one way",
                _ => $"fewer than {Joining.MinMatches} stretches of it were found in the map and agree",
            };
            var companions = string.Join(", ", input.Companions.Select(number => names[number]));
            var advice = input.Companions.IsEmpty
                ? "add a run that drives through both"
                : $"it does overlap {companions}, so merge those by themselves";
            return $"left out: {cause}; {advice}";
        }
    }
}
