using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// The gaps that the robot has turned away from while going to one goal. One that it only just fits looks open from
/// afar and shut from near by, and would lure it back for ever. So from the second time on, each makes that gap dearer.
/// </summary>
internal sealed class OscillationPenalty
{
    private const float WeightEachTime = 40;
    private const int MaxGaps = 64, MaxPoints = 2000;

    // The latest goes last, so the first is the one to forget.
    private readonly ImmutableList<(Point2 Point, int Times)> gaps;

    private OscillationPenalty(ImmutableList<(Point2 Point, int Times)> gaps) => this.gaps = gaps;

    public static OscillationPenalty None { get; } = new([]);

    public IEnumerable<(Point2 Point, float Weight)> Weights =>
        gaps.Where(gap => gap.Times > 1).Select(gap => (gap.Point, WeightEachTime * (gap.Times - 1)));

    public OscillationPenalty AfterAbandoning(GlobalPath path, Costmap costmap)
    {
        var parameters = PathPlanningParameters.Default;
        var narrowest = path.Points(parameters.ClearanceSpacing, MaxPoints).MinBy(costmap.Distances.ClearanceAt);
        if (costmap.Distances.ClearanceAt(narrowest) > costmap.MinClearance + parameters.TightGapMargin)
            return this;

        var known = gaps.FindIndex(gap => (gap.Point - narrowest).Length <= parameters.GapRadius);
        var (point, times) = known < 0 ? (narrowest, 0) : gaps[known];
        var next = (known < 0 ? gaps : gaps.RemoveAt(known)).Add((point, times + 1));
        return new(next.Count > MaxGaps ? next.RemoveAt(0) : next);
    }
}
