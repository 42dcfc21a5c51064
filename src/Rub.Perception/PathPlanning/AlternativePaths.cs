using Rub.Math.Geometry;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.PathPlanning;

/// <summary>A few ways to one goal that differ in more than detail.</summary>
internal sealed class AlternativePaths
{
    // What a metre counts for near a way that has been found, in the open,
    // and just ahead on the way that the robot follows.
    private const float FoundToll = 4, OpenToll = 100, FollowedToll = 0.7f;

    // In metres: how near that is; and two ways differ where they are so far apart, or have a wall between them.
    private const double Beside = 1.6, Apart = 4;

    // A detour need not be the very shortest, and a search for that would visit most of a large map.
    private const double DetourGreed = 1.7;

    private const int Detours = 2, MaxPoints = 2000;

    private readonly GridAStar roadmap;
    private readonly Costmap passage;
    private readonly LaserModel sight;
    private readonly Point2 start, end;

    // For a goal beyond the terrain, whose last leg is straight.
    private readonly Point2[] beyond;

    /// <exception cref="NoWayException">The robot does not fit at the goal, or near it.</exception>
    public AlternativePaths(
        GridAStar roadmap, Costmap passage, OscillationPenalty setbacks, LaserModel sight, Point2 start, Point2 goal)
    {
        this.roadmap = roadmap;
        this.passage = passage;
        this.sight = sight;
        this.start = start;
        var share = ShareWithin(passage.Distances, start, goal);
        (end, beyond) = share < 1 ? (start + share * (goal - start), [goal])
            : (
                passage.NearestFreePoint(goal)
                    ?? throw new NoWayException("it is in a wall, or where the robot does not fit"),
                (Point2[])[]);
        roadmap.Reset(passage, setbacks);
    }

    /// <summary>The shortest first.</summary>
    /// <param name="heedsUncertainty">If the shortest crosses the open, another then keeps to the walls.</param>
    /// <param name="followed">
    /// The way that the robot is on. It is one of them while it is open, and none is like it.
    /// </param>
    /// <exception cref="NoWayException">There is none.</exception>
    public List<GlobalPath> Find(bool heedsUncertainty, GlobalPath? followed)
    {
        List<GlobalPath> ways = [From(start) ?? throw Unreachable()];
        if (heedsUncertainty && AlongWalls(ways[0], followed) is { } alongWalls)
            ways.Add(alongWalls);
        roadmap.ResetWeights();
        for (var detour = 0; detour < Detours; detour++)
        {
            roadmap.WeighNear(ways.Skip(detour == 0 ? 0 : ways.Count - 1).SelectMany(PointsOf), Beside, FoundToll);
            if (!AddIfNew(From(start, DetourGreed)))
                break;
        }
        AddIfNew(RestOf(followed));
        return ways;

        bool AddIfNew(GlobalPath? way)
        {
            if (way is null || !ways.TrueForAll(other => Differ(way, other)))
                return false;
            ways.Add(way);
            return true;
        }
    }

    /// <summary>
    /// Each of the caller's own beginnings, and then the shortest way on. From inside a wall it goes straight on.
    /// </summary>
    /// <exception cref="NoWayException">There is none from where the robot is.</exception>
    public List<GlobalPath> Continue(IEnumerable<Point2[]> beginnings) => From(start) is null
        ? throw Unreachable()
        : [.. beginnings.Select(Continue)];

    private static NoWayException Unreachable() =>
        new("walls, or gaps too narrow for the robot, part it from the robot");

    /// <summary>How much of the straight line to the goal is well within the terrain.</summary>
    private static double ShareWithin(DistanceField terrain, Point2 start, Point2 goal)
    {
        var rim = new Point2(2 * terrain.BlockSide, 2 * terrain.BlockSide);
        var low = terrain.Layout.Origin + rim - start;
        var high = terrain.Layout.FarCorner - rim - start;
        var line = goal - start;
        return double.Min(double.Max(low.X / line.X, high.X / line.X), double.Max(low.Y / line.Y, high.Y / line.Y));
    }

    private static Point2[] PointsOf(GlobalPath way) => way.Points(spacing: 1, MaxPoints);

    private GlobalPath Continue(Point2[] beginning)
    {
        var rest = From(beginning[^1]) ?? new([beginning[^1], end, .. beyond]);
        return new([start, .. beginning[..^1], .. rest.Corners]) { EntersOpenSpace = rest.EntersOpenSpace };
    }

    /// <summary>Left and right are often about as long, so the side that the robot has taken is made cheaper.</summary>
    /// <returns>Null if the shortest keeps to the walls already.</returns>
    private GlobalPath? AlongWalls(GlobalPath shortest, GlobalPath? followed)
    {
        roadmap.WeighNear(followed is null ? [] : PointsOf(followed).Take((int)sight.Range), Beside / 2, FollowedToll);
        return roadmap.WeighOpenSpace(sight.CoastingDistance + passage.MinClearance, OpenToll, PointsOf(shortest))
            ? From(start)
            : null;
    }

    private GlobalPath? From(Point2 point, double greed = 1) => Completed(roadmap.Search(point, end, greed));

    /// <summary>
    /// The points say where it heads, since straightening cuts a little into what a search went round.
    /// </summary>
    private GlobalPath? Completed(List<Point2>? points) => points is not null && passage.Shortcut(points) is { } way
        ? new([.. way.Corners, .. beyond])
        {
            EntersOpenSpace = roadmap.EntersUnknownFromOpenSpace(points, sight.OpenSpaceDistance),
        }
        : null;

    private GlobalPath? RestOf(GlobalPath? followed) =>
        followed is not null
        && followed.Corners[..^(1 + beyond.Length)] is var corners
        && followed.Nearest(start).Next is var next
            ? Completed(
                [.. new GlobalPath([start, .. corners.Skip(next), end]).Points(passage.Distances.BlockSide, MaxPoints)])
            : null;

    private bool Differ(GlobalPath way, GlobalPath other) => way.Points(Beside, MaxPoints / 10).Any(point =>
    {
        var between = other.Nearest(point).Point - point;
        var gap = between.Length;
        return gap > Apart
            || (gap > passage.MinClearance
                && double.IsFinite(passage.Distances.RangeFrom(point, 1 / gap * between, gap)));
    });
}
