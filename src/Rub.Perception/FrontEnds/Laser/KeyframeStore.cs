using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>The keyframes whose poses are in the belief: all that closures and the grid are made of.</summary>
/// <param name="All">By step.</param>
internal sealed record KeyframeStore(ImmutableList<Keyframe> All)
{
    private static readonly Comparer<Keyframe> ByStep = Comparer<Keyframe>.Create((a, b) => a.Step.CompareTo(b.Step));

    public static KeyframeStore None { get; } = new([]);

    public bool Has(int step) => PlaceOf(step) >= 0;

    public IEnumerable<Keyframe> Before(int step) => All.TakeWhile(keyframe => keyframe.Step < step);

    /// <summary>Those that are within so many metres of travel of one.</summary>
    public IEnumerable<Keyframe> Around(Keyframe middle, double length)
    {
        var first = PlaceOf(middle.Step);
        while (first > 0 && All[first - 1].Travel >= middle.Travel - length)
            first--;
        return Enumerable.Range(first, All.Count - first)
            .Select(at => All[at])
            .TakeWhile(one => one.Travel <= middle.Travel + length);
    }

    /// <summary>
    /// A keyframe that leaves hands its scan to the place that it repeats, so the map shows how that looks now.
    /// </summary>
    public KeyframeStore After(Reduction reduction)
    {
        var kept = this;
        foreach (var departure in reduction.Poses)
        {
            if (kept.PlaceOf(departure.Step) is var at && at < 0)
                continue;
            var left = kept.All[at];
            kept = new(kept.All.RemoveAt(at));
            if (departure.SmootherGain is null && kept.PlaceOf(departure.Anchor) is >= 0 and var place)
                kept = new(kept.All.SetItem(
                    place,
                    kept.All[place] with { Latest = (left.Step, left.Scan.MovedBy(departure.Offset.AsPose2())) }));
        }
        return kept;
    }

    private int PlaceOf(int step) => All.BinarySearch(new(step, null!, default, 0), ByStep);
}
