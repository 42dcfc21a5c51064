using Rub.Math.Geometry;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.PathPlanning;

/// <summary>A few paths to one goal that differ in more than detail, found by penalising those before.</summary>
internal sealed class AlternativePaths
{
    // What a metre counts for near a path that has been found, in open space, and just ahead on the followed path.
    private const float FoundWeight = 4, OpenSpaceWeight = 100, FollowedWeight = 0.7f;

    // A detour need not be the very shortest, and a search for that would visit most of a large map.
    private const double DetourHeuristicWeight = 1.7;

    private const int Detours = 2, MaxPoints = 2000;

    private readonly GridAStar search;
    private readonly Costmap costmap;
    private readonly LaserModel laser;
    private readonly Point2 start, end;

    // From the robot to the start, which is the robot's own place unless it must first leave a keep-out zone.
    private readonly ImmutableArray<Point2> lead;

    // Holds a goal that is beyond the grid, to which the last leg is straight.
    private readonly Point2[] beyond;

    /// <exception cref="NoWayException">The robot does not fit at the goal, or near it.</exception>
    public AlternativePaths(
        GridAStar search,
        Costmap costmap,
        OscillationPenalty penalty,
        LaserModel laser,
        ImmutableArray<Point2> lead,
        Point2 goal)
    {
        this.search = search;
        this.costmap = costmap;
        this.laser = laser;
        this.lead = lead;
        start = lead[^1];
        var fraction = FractionWithin(costmap.Distances, start, goal);
        if (fraction < 1)
        {
            end = start + fraction * (goal - start);
            beyond = [goal];
        }
        else
        {
            end = costmap.NearestFreePoint(goal)
                ?? throw new NoWayException("it is in a wall, or where the robot does not fit");
            beyond = [];
        }
        search.Reset(costmap, penalty);
    }

    /// <summary>Some of what blocks is a zone, which a refusal then names as a cause.</summary>
    public bool HasZones { get; init; }

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    public static Point2[] PointsOf(GlobalPath path) => path.Points(Parameters.PathSpacing, MaxPoints);

    /// <summary>The shortest first.</summary>
    /// <param name="heedsUncertainty">If the shortest crosses open space, another then keeps to the walls.</param>
    /// <param name="followed">The robot's present path. It is one of them if it is free and none is like it.</param>
    /// <exception cref="NoWayException">There is none.</exception>
    public List<GlobalPath> Find(bool heedsUncertainty, GlobalPath? followed)
    {
        List<GlobalPath> paths = [From(start) ?? throw Unreachable()];
        if (heedsUncertainty && AlongWalls(paths[0], followed) is { } alongWalls)
            paths.Add(alongWalls);

        search.ResetWeights();
        for (var detour = 0; detour < Detours; detour++)
        {
            var unweighed = paths.Skip(detour == 0 ? 0 : paths.Count - 1);
            search.WeighNear(unweighed.SelectMany(PointsOf), Parameters.PathCorridor, FoundWeight);
            if (!AddIfNew(From(start, DetourHeuristicWeight)))
                break;
        }
        AddIfNew(RestOf(followed));
        return lead.Length == 1 ? paths : paths.ConvertAll(Led);

        GlobalPath Led(GlobalPath path) =>
            new([.. lead[..^1], .. path.Corners]) { EntersOpenSpace = path.EntersOpenSpace };

        bool AddIfNew(GlobalPath? path)
        {
            if (path is null || !paths.TrueForAll(other => Differ(path, other)))
                return false;
            paths.Add(path);
            return true;
        }
    }

    /// <summary>Each of the caller's beginnings, and then the shortest path on; from inside a wall, a line.</summary>
    /// <exception cref="NoWayException">There is none from where the robot is.</exception>
    public List<GlobalPath> Continue(IEnumerable<Point2[]> beginnings)
    {
        if (From(start) is null)
            throw Unreachable();
        return [.. beginnings.Select(Continue)];
    }

    /// <summary>How much of the straight line to the goal is well within the grid.</summary>
    private static double FractionWithin(DistanceField distances, Point2 start, Point2 goal)
    {
        var rim = new Point2(2 * distances.BlockSide, 2 * distances.BlockSide);
        var low = distances.Layout.Origin + rim - start;
        var high = distances.Layout.FarCorner - rim - start;
        var line = goal - start;
        return double.Min(double.Max(low.X / line.X, high.X / line.X), double.Max(low.Y / line.Y, high.Y / line.Y));
    }

    private NoWayException Unreachable() =>
        new($"walls, {(HasZones ? "zones, " : "")}or gaps too narrow for the robot, part it from the robot");

    private GlobalPath Continue(Point2[] beginning)
    {
        var rest = From(beginning[^1]) ?? new([beginning[^1], end, .. beyond]);
        return new([lead[0], .. beginning[..^1], .. rest.Corners]) { EntersOpenSpace = rest.EntersOpenSpace };
    }

    /// <summary>
    /// Coastal navigation. Left and right are often about as long,
    /// so the side that the robot has taken is made cheaper.
    /// </summary>
    /// <returns>Null if the shortest keeps to the walls already.</returns>
    private GlobalPath? AlongWalls(GlobalPath shortest, GlobalPath? followed)
    {
        if (followed is not null)
        {
            var inView = PointsOf(followed).Take((int)(laser.Range / Parameters.PathSpacing));
            search.WeighNear(inView, Parameters.PathCorridor / 2, FollowedWeight);
        }
        var distance = laser.CoastingDistance + costmap.MinClearance;
        var crossesOpenSpace = search.WeighOpenSpace(distance, OpenSpaceWeight, PointsOf(shortest));
        return crossesOpenSpace ? From(start) : null;
    }

    private GlobalPath? From(Point2 point, double heuristicWeight = 1) =>
        Completed(search.Search(point, end, heuristicWeight));

    /// <summary>The points say where it heads, since a shortcut cuts a little into what a search went round.</summary>
    private GlobalPath? Completed(List<Point2>? points)
    {
        if (points is null || costmap.Shortcut(points) is not { } path)
            return null;
        return new([.. path.Corners, .. beyond])
        {
            EntersOpenSpace = search.EntersUnknownFromOpenSpace(points, laser.OpenSpaceDistance),
        };
    }

    private GlobalPath? RestOf(GlobalPath? followed)
    {
        if (followed is null)
            return null;
        var beforeEnd = followed.Corners[..^(1 + beyond.Length)];
        var rest = new GlobalPath([start, .. beforeEnd.Skip(followed.Nearest(start).Next), end]);
        return Completed([.. rest.Points(costmap.Distances.BlockSide, MaxPoints)]);
    }

    private bool Differ(GlobalPath path, GlobalPath other) =>
        path.Points(Parameters.PathCorridor, MaxPoints / 10).Any(point => IsApart(point, other));

    /// <summary>Whether a point is far from a path, or has a wall between itself and that.</summary>
    private bool IsApart(Point2 point, GlobalPath path)
    {
        var between = path.Nearest(point).Point - point;
        var gap = between.Length;
        if (gap > Parameters.DistinctPathDistance)
            return true;
        return gap > costmap.MinClearance
            && double.IsFinite(costmap.Distances.RangeFrom(point, 1 / gap * between, gap));
    }
}
