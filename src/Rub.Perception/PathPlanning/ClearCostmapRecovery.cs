using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Drift can draw a wall across a door that the robot has driven through. So before it says that there is no way, a
/// robot that seems cut off from its own trail forgets the walls on that, and goes to look.
/// It doubts each spot once for a goal, which bounds the search.
/// </summary>
internal sealed class ClearCostmapRecovery(Point2 goal)
{
    /// <summary>In metres: so much round a spot is forgotten, since the real door is beside the drawn one.</summary>
    public const double Radius = 1.5;

    // In metres. A wall must be this near the trail: one that is further only shows that the radius is larger
    // than the robot's.
    private const double Grazing = 0.33;

    // In metres: between the trail's points; and keyframes that are further apart are not joined.
    private const double Spacing = 0.1, LongestLeg = 1.5;

    private const int MaxRounds = 12;

    private readonly List<Point2> doubted = [];
    private int rounds, redrawings;

    public Point2 Goal => goal;

    /// <summary>
    /// Whether the last search, which failed, could not get to a free place where the robot has been.
    /// </summary>
    public static bool IsCutOff(PlanningGrid grid, Costmap passage, GridAStar roadmap) =>
        grid.KeyframePositions.Exists(
            point => passage.Distances.ClearanceAt(point) >= passage.MinClearance && roadmap.IsUnreachable(point));

    /// <returns>The spots to forget; none if the walls are to be believed.</returns>
    public List<Point2> PointsToClear(PlanningGrid grid, Costmap passage)
    {
        // Drawing all scans again brings back what was forgotten.
        if (redrawings != grid.RebuildCount)
            doubted.Clear();
        redrawings = grid.RebuildCount;
        var blocked = grid.KeyframePositions
            .Zip(grid.KeyframePositions.Skip(1))
            .Where(leg => (leg.Second - leg.First).Length <= LongestLeg)
            .SelectMany(leg => new GlobalPath([leg.First, leg.Second]).Points(Spacing, int.MaxValue))
            .Where(point => passage.Distances.ClearanceAt(point) < passage.MinClearance && !WasDoubted(point))
            .ToList();
        if (rounds == MaxRounds || !blocked.Exists(point => passage.Distances.ClearanceAt(point) < Grazing))
            return [];
        var first = doubted.Count;
        foreach (var point in blocked)
            if (!WasDoubted(point))
                doubted.Add(point);
        rounds++;
        return doubted[first..];
    }

    private bool WasDoubted(Point2 point) => doubted.Exists(old => (old - point).Length < Radius / 2);
}
