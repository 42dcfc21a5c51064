using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>What paths were searched for. Those of an equal request may serve again.</summary>
/// <param name="Grid">See <see cref="PlanningGrid.Version"/>.</param>
internal sealed record PathRequest(Point2 Goal, double MinClearance, bool HeedsUncertainty, object Grid);

/// <summary>A path of the last plan, with what its forecast found, for the next plan to repair.</summary>
/// <param name="Request">Null for one that no search has found.</param>
/// <param name="Searched">The costmap that it was found on.</param>
internal sealed record KeptPath(GlobalPath Path, PathRequest? Request, Costmap Searched)
{
    /// <summary>The scans that were predicted along it.</summary>
    public ImmutableArray<(Pose2 Pose, PredictedScan Scan)> Scans { get; init; } = [];

    /// <summary>Where the robot was when it was found.</summary>
    private Point2 From { get; } = Path.Corners[0];

    /// <summary>How many plans have repaired it.</summary>
    private int Age { get; init; }

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    /// <summary>
    /// The same way from where the robot is now. All of it is checked against the walls as they are now, as a search
    /// would check it.
    /// </summary>
    /// <returns>Null if it is blocked or dearer, or so old that a better one may have come into view.</returns>
    public KeptPath? Repaired(PathRequest request, Costmap costmap, Point2 start)
    {
        var isFresh = Age < Parameters.MaxPathRepairs && (start - From).Length <= Parameters.MaxRepairedTravel;
        var mayServe = request == Request && isFresh && Path.Length <= Parameters.MaxRepairedLength;
        return mayServe ? Rejoined(costmap, start) : null;
    }

    /// <summary>The same, however old it is, and whatever it was searched for.</summary>
    /// <returns>Null if it is blocked or dearer.</returns>
    public KeptPath? Rejoined(Costmap costmap, Point2 start)
    {
        var (foot, next) = Path.Nearest(start);
        var ahead = new GlobalPath([foot, .. Path.Corners[next..]]);
        // A search starts from the blocks round the robot, and would not have it turn for a corner that is beside it.
        var spacing = costmap.Distances.BlockSide;
        if (ahead.Length <= 2 * spacing)
            return null;
        var joined = double.Min(ahead.Length, Parameters.MaxShortcut);
        if (costmap.Shortcut([start, .. ahead.PointsBetween(spacing, joined, spacing)]) is not { } beginning)
            return null;
        var path = new GlobalPath([.. beginning.Corners, .. ahead.CornersAfter(joined)])
        {
            EntersOpenSpace = Path.EntersOpenSpace,
        };
        var cost = costmap.CostOf(path);
        var isAsGood = double.IsFinite(cost) && cost <= Searched.CostOf(ahead) + Parameters.RepairTolerance;
        return isAsGood ? this with { Path = path, Age = Age + 1 } : null;
    }
}
