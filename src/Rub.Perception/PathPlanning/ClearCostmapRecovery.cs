using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Drift can put a wall across a door that the robot has driven through. So before it says that there is no path, a
/// robot that seems cut off from where it has been clears the walls across its old route, and goes to look. It clears
/// each point once for a goal, which bounds the search.
/// </summary>
internal sealed class ClearCostmapRecovery(Point2 goal)
{
    private const int MaxRounds = 12;

    private readonly List<Point2> cleared = [];
    private int rounds, rebuildCount;

    public Point2 Goal => goal;

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    /// <summary>
    /// Whether the last search, which failed, could not get to a free point where the robot has been.
    /// </summary>
    public static bool IsCutOff(PlanningGrid grid, Costmap costmap, GridAStar search) => grid.KeyframePositions.Exists(
        point => costmap.Distances.ClearanceAt(point) >= costmap.MinClearance && search.IsUnreachable(point));

    /// <returns>None if the walls are to be believed.</returns>
    public List<Point2> PointsToClear(PlanningGrid grid, Costmap costmap)
    {
        // Rebuilding the grid brings back what was cleared.
        if (rebuildCount != grid.RebuildCount)
            cleared.Clear();
        rebuildCount = grid.RebuildCount;

        var distances = costmap.Distances;
        var blocked = DrivenPoints(grid.KeyframePositions)
            .Where(point => distances.ClearanceAt(point) < costmap.MinClearance && !WasCleared(point))
            .ToList();
        var hasWallAcross = blocked.Exists(point => distances.ClearanceAt(point) < Parameters.BlockedClearance);
        if (rounds == MaxRounds || !hasWallAcross)
            return [];

        var first = cleared.Count;
        foreach (var point in blocked)
            if (!WasCleared(point))
                cleared.Add(point);
        rounds++;
        return cleared[first..];
    }

    private static IEnumerable<Point2> DrivenPoints(List<Point2> keyframes) => keyframes.Zip(keyframes.Skip(1))
        .Where(leg => (leg.Second - leg.First).Length <= Parameters.MaxKeyframeGap)
        .SelectMany(leg => new GlobalPath([leg.First, leg.Second]).Points(Parameters.ClearanceSpacing, int.MaxValue));

    private bool WasCleared(Point2 point) =>
        cleared.Exists(old => (old - point).Length < Parameters.ClearingRadius / 2);
}
