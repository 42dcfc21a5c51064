using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>The keyframes whose poses are in the belief: all that closures and the grid are made of.</summary>
/// <param name="All">By step.</param>
internal sealed record KeyframeStore(ImmutableList<Keyframe> All)
{
    private static readonly Comparer<Keyframe> ByStep = Comparer<Keyframe>.Create((a, b) => a.Step.CompareTo(b.Step));

    public static KeyframeStore None { get; } = new([]);

    public bool Has(int step) => IndexOf(step) >= 0;

    public IEnumerable<Keyframe> Before(int step) => All.TakeWhile(keyframe => keyframe.Step < step);

    /// <summary>Those that are within so many metres of travel of one.</summary>
    public IEnumerable<Keyframe> Around(Keyframe middle, double length)
    {
        var first = IndexOf(middle.Step);
        while (first > 0 && All[first - 1].Travel >= middle.Travel - length)
            first--;
        return Enumerable.Range(first, All.Count - first)
            .Select(at => All[at])
            .TakeWhile(one => one.Travel <= middle.Travel + length);
    }

    /// <summary>
    /// A keyframe that leaves hands its scan to the one that it repeats, so the map shows how the place looks now.
    /// </summary>
    public KeyframeStore After(Reduction reduction)
    {
        var kept = this;
        foreach (var removed in reduction.Poses)
        {
            var index = kept.IndexOf(removed.Step);
            if (index < 0)
                continue;
            var left = kept.All[index];
            kept = new(kept.All.RemoveAt(index));
            var anchor = removed.SmootherGain is null ? kept.IndexOf(removed.Anchor) : -1;
            if (anchor < 0)
                continue;
            var scan = left.Scan.MovedBy(removed.Offset.AsPose2());
            kept = new(kept.All.SetItem(anchor, kept.All[anchor] with { Latest = (left.Step, scan) }));
        }
        return kept;
    }

    /// <summary>With another scan for a keyframe, if it has that one.</summary>
    public KeyframeStore WithScan(int step, FilteredScan scan) =>
        IndexOf(step) is >= 0 and var at ? new(All.SetItem(at, All[at] with { Scan = scan })) : this;

    private int IndexOf(int step) => All.BinarySearch(new(step, null!, default, 0), ByStep);
}
