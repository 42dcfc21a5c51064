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
internal sealed record Zone(ZoneKind Kind, ImmutableArray<Point2> Polygon);
