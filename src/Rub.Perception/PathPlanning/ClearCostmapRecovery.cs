using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Drift can put a wall across a door that the robot has driven through. So before it says that there is no path, a
/// robot that seems cut off from where it has been clears the walls across its old route, and goes to look. It clears
/// each point once for a goal, which bounds the search.
/// </summary>
internal sealed record ClearCostmapRecovery(Point2 Goal)
{
    private const int MaxRounds = 12;

    private ImmutableList<Point2> Cleared { get; init; } = [];

    private int Rounds { get; init; }

    private int RebuildCount { get; init; }

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    /// <summary>
    /// Whether the last search, which failed, could not get to a free point where the robot has been.
    /// </summary>
    public static bool IsCutOff(PlanningGrid grid, Costmap costmap, GridAStar search) => grid.KeyframePositions.Exists(
        point => costmap.Distances.ClearanceAt(point) >= costmap.MinClearance && search.IsUnreachable(point));

    /// <param name="points">Those to clear now; none if the walls are to be believed.</param>
    public ClearCostmapRecovery NextRound(PlanningGrid grid, Costmap costmap, out List<Point2> points)
    {
        // Rebuilding the grid brings back what was cleared.
        var next = RebuildCount == grid.RebuildCount
            ? this
            : this with { Cleared = [], RebuildCount = grid.RebuildCount };
        // A zone across the route is no drift, and the walls beside it are to be believed.
        var distances = grid.Walls!;
        var blocked = DrivenPoints(grid.KeyframePositions)
            .Where(point => distances.ClearanceAt(point) < costmap.MinClearance && !IsNearAny(next.Cleared, point))
            .ToList();
        var hasWallAcross = blocked.Exists(point => distances.ClearanceAt(point) < Parameters.BlockedClearance);
        points = [];
        if (Rounds == MaxRounds || !hasWallAcross)
            return next;

        foreach (var point in blocked)
            if (!IsNearAny(points, point))
                points.Add(point);
        return next with { Cleared = next.Cleared.AddRange(points), Rounds = Rounds + 1 };
    }

    private static IEnumerable<Point2> DrivenPoints(List<Point2> keyframes) => keyframes.Zip(keyframes.Skip(1))
        .Where(leg => (leg.Second - leg.First).Length <= Parameters.MaxKeyframeGap)
        .SelectMany(leg => new GlobalPath([leg.First, leg.Second]).Points(Parameters.ClearanceSpacing, int.MaxValue));

    private static bool IsNearAny(IEnumerable<Point2> cleared, Point2 point) =>
        cleared.Any(old => (old - point).Length < Parameters.ClearingRadius / 2);
}
