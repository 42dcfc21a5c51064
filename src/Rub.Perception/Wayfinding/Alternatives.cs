using Rub.Math.Geometry;

namespace Rub.Perception.Wayfinding;

/// <summary>A few ways to one goal that differ in more than detail.</summary>
internal sealed class Alternatives
{
    // What a metre counts for near a way that has been found, in the open, and just ahead on the way that the robot follows.
    private const float FoundToll = 4, OpenToll = 100, FollowedToll = 0.7f;

    // In metres: how near that is; and two ways differ where they are so far apart, or have a wall between them.
    private const double Beside = 1.6, Apart = 4;

    // A detour need not be the very shortest, and a search for that would visit most of a large map.
    private const double DetourGreed = 1.7;

    private const int Detours = 2, MostPoints = 2000;

    private readonly Roadmap roadmap;
    private readonly Passage passage;
    private readonly Sight sight;
    private readonly Point2 start, end;

    // For a goal beyond the terrain, whose last leg is straight.
    private readonly Point2[] beyond;

    /// <exception cref="NoWayException">The robot does not fit at the goal, or near it.</exception>
    public Alternatives(Roadmap roadmap, Passage passage, Setbacks setbacks, Sight sight, Point2 start, Point2 goal)
    {
        (this.roadmap, this.passage, this.sight, this.start) = (roadmap, passage, sight, start);
        var share = ShareWithin(passage.Terrain, start, goal);
        (end, beyond) = share < 1 ? (start + share * (goal - start), [goal])
            : (passage.RoomNear(goal) ?? throw new NoWayException("it is in a wall, or where the robot does not fit"), (Point2[])[]);
        roadmap.Lay(passage, setbacks);
    }

    /// <summary>The shortest first.</summary>
    /// <param name="heedsUncertainty">If the shortest crosses the open, another then keeps to the walls.</param>
    /// <param name="followed">The way that the robot is on. It is one of them while it is open, and none is like it.</param>
    /// <exception cref="NoWayException">There is none.</exception>
    public List<Way> Find(bool heedsUncertainty, Way? followed)
    {
        List<Way> ways = [From(start) ?? throw Unreachable()];
        if (heedsUncertainty && AlongWalls(ways[0], followed) is { } alongWalls)
            ways.Add(alongWalls);
        roadmap.LiftTolls();
        for (var detour = 0; detour < Detours; detour++)
        {
            roadmap.TollNear(ways.Skip(detour == 0 ? 0 : ways.Count - 1).SelectMany(PointsOf), Beside, FoundToll);
            if (!AddIfNew(From(start, DetourGreed)))
                break;
        }
        AddIfNew(RestOf(followed));
        return ways;

        bool AddIfNew(Way? way)
        {
            if (way is null || !ways.TrueForAll(other => Differ(way, other)))
                return false;
            ways.Add(way);
            return true;
        }
    }

    /// <summary>Each of the caller's own beginnings, and then the shortest way on. From inside a wall it goes straight on.</summary>
    /// <exception cref="NoWayException">There is none from where the robot is.</exception>
    public List<Way> Continue(IEnumerable<Point2[]> beginnings) => From(start) is null
        ? throw Unreachable()
        : [.. beginnings.Select(Continue)];

    private static NoWayException Unreachable() => new("walls, or gaps too narrow for the robot, part it from the robot");

    /// <summary>How much of the straight line to the goal is well within the terrain.</summary>
    private static double ShareWithin(Terrain terrain, Point2 start, Point2 goal)
    {
        var rim = new Point2(2 * terrain.BlockSide, 2 * terrain.BlockSide);
        var (low, high, line) = (terrain.Layout.Origin + rim - start, terrain.Layout.FarCorner - rim - start, goal - start);
        return double.Min(double.Max(low.X / line.X, high.X / line.X), double.Max(low.Y / line.Y, high.Y / line.Y));
    }

    private static Point2[] PointsOf(Way way) => way.Points(spacing: 1, MostPoints);

    private Way Continue(Point2[] beginning)
    {
        var rest = From(beginning[^1]) ?? new([beginning[^1], end, .. beyond]);
        return new([start, .. beginning[..^1], .. rest.Corners]) { HeadsIntoTheOpen = rest.HeadsIntoTheOpen };
    }

    /// <summary>Left and right are often about as long, so the side that the robot has taken is made cheaper.</summary>
    /// <returns>Null if the shortest keeps to the walls already.</returns>
    private Way? AlongWalls(Way shortest, Way? followed)
    {
        roadmap.TollNear(followed is null ? [] : PointsOf(followed).Take((int)sight.Range), Beside / 2, FollowedToll);
        return roadmap.TollTheOpen(sight.Coast + passage.Least, OpenToll, PointsOf(shortest)) ? From(start) : null;
    }

    private Way? From(Point2 point, double greed = 1) => Completed(roadmap.Search(point, end, greed));

    /// <summary>The points say where it heads, since straightening cuts a little into what a search went round.</summary>
    private Way? Completed(List<Point2>? points) => points is not null && passage.Straightened(points) is { } way
        ? new([.. way.Corners, .. beyond]) { HeadsIntoTheOpen = roadmap.LeavesTheSeenInTheOpen(points, sight.Open) }
        : null;

    private Way? RestOf(Way? followed) =>
        followed is not null && followed.Corners[..^(1 + beyond.Length)] is var corners && followed.Nearest(start).Next is var next
            ? Completed([.. new Way([start, .. corners.Skip(next), end]).Points(passage.Terrain.BlockSide, MostPoints)])
            : null;

    private bool Differ(Way way, Way other) => way.Points(Beside, MostPoints / 10).Any(point =>
    {
        var between = other.Nearest(point).Point - point;
        var gap = between.Length;
        return gap > Apart || (gap > passage.Least && double.IsFinite(passage.Terrain.RangeFrom(point, 1 / gap * between, gap)));
    });
}
