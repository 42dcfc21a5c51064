using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// The gaps that the robot has turned away from, on its way to one goal. One that it only just fits looks open from
/// afar and shut from near by, and would lure it back for ever.
/// So from the second time on, each time makes that gap dearer.
/// </summary>
internal sealed class OscillationPenalty
{
    /// <summary>In metres: how large a gap's spot is.</summary>
    public const double Radius = 0.6;

    private const float TollEachTime = 40;

    // In metres: a gap with more than this to spare was not why the robot turned away.
    private const double Spare = 0.05;

    private const int MaxGaps = 64;

    private readonly List<(Point2 Point, int Times)> gaps = [];

    public IEnumerable<(Point2 Point, float Toll)> Weights =>
        gaps.Where(gap => gap.Times > 1).Select(gap => (gap.Point, TollEachTime * (gap.Times - 1)));

    /// <param name="left">The way that the robot has given up.</param>
    public void NoteAbandoned(GlobalPath left, Costmap passage)
    {
        var narrowest = left.Points(spacing: 0.1, most: 2000).MinBy(passage.Distances.ClearanceAt);
        if (passage.Distances.ClearanceAt(narrowest) > passage.MinClearance + Spare)
            return;
        var known = gaps.FindIndex(gap => (gap.Point - narrowest).Length <= Radius);
        var (point, times) = known < 0 ? (narrowest, 0) : gaps[known];
        // The latest goes last, so the first is the one to forget.
        if (known >= 0)
            gaps.RemoveAt(known);
        gaps.Add((point, times + 1));
        if (gaps.Count > MaxGaps)
            gaps.RemoveAt(0);
    }
}
