using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

internal enum ZoneKind
{
    /// <summary>No path enters it, but a robot that stands in it may leave.</summary>
    KeepOut,

    /// <summary>An obstacle that the laser does not see, such as glass or a stair.</summary>
    Wall,

    /// <summary>The map's walls in it do not count. What the laser sees now still does.</summary>
    Free,
}

/// <summary>What an operator has said of a part of the floor.</summary>
/// <param name="Polygon">At least three corners, in the map's frame.</param>
internal sealed record Zone(ZoneKind Kind, ImmutableArray<Point2> Polygon)
{
    /// <summary>By the even-odd rule.</summary>
    public bool Contains(Point2 point)
    {
        var isInside = false;
        var from = Polygon[^1];
        foreach (var to in Polygon)
        {
            var spansRow = double.Min(from.Y, to.Y) <= point.Y && point.Y < double.Max(from.Y, to.Y);
            if (spansRow && point.X < XAt(from, to, point.Y))
                isInside = !isInside;
            from = to;
        }
        return isInside;
    }

    /// <summary>Where the line of an edge has some y.</summary>
    public static double XAt(Point2 from, Point2 to, double y) =>
        from.X + (y - from.Y) / (to.Y - from.Y) * (to.X - from.X);
}
