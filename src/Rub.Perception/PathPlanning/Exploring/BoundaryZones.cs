using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// A site's zones, and a keep-out zone all round a boundary. The planning grid tells zones apart by reference, so this
/// is kept for as long as neither changes.
/// </summary>
internal sealed class BoundaryZones
{
    private const int MaxCorners = 1000;

    // No zone of a site can have this name.
    private const string Name = "outside the boundary";

    private readonly ImmutableSortedDictionary<string, Zone> ofSite;
    private readonly ImmutableArray<Point2> boundary;

    private BoundaryZones(ImmutableSortedDictionary<string, Zone> ofSite, ImmutableArray<Point2> boundary)
    {
        this.ofSite = ofSite;
        this.boundary = boundary;
        // So wide that for a robot just outside, the shortest way out of the zone leads in.
        var (low, high) = boundary.Aggregate(Box.Around(boundary[0]), (box, corner) => box.With(corner))
            .Grown(4 * ExplorationParameters.Default.BoundarySlack);
        // The cut that joins the frame to the hole must not cross the hole, so it starts at the leftmost corner.
        var first = boundary.IndexOf(boundary.MinBy(corner => corner.X));
        var cut = low with { Y = boundary[first].Y };
        Point2[] frame = [cut, low, new(high.X, low.Y), high, new(low.X, high.Y), cut];
        Point2[] hole = [.. boundary[first..], .. boundary[..(first + 1)]];
        Zones = ofSite.SetItem(Name, new(ZoneKind.KeepOut, [.. frame, .. hole]));
    }

    public ImmutableSortedDictionary<string, Zone> Zones { get; }

    /// <returns>What a message says after the boundary's name; null if it can be used.</returns>
    public static string? FaultOf(ImmutableArray<Point2> corners)
    {
        if (corners.Length is < 3 or > MaxCorners)
            return $"must have from 3 to {MaxCorners} corners, not {corners.Length}";
        if (!corners.All(corner => corner.Length <= Limits.Metres))
            return "has a corner that is too far, or is no number";
        var legs = corners.Select(corner => corner - corners[0]).ToList();
        var longest = legs.MaxBy(leg => leg.Length);
        return legs.Exists(leg => leg.X * longest.Y != leg.Y * longest.X) ? null : "has all its corners on one line";
    }

    /// <returns>Null if there is no boundary.</returns>
    public static BoundaryZones? Of(ScanMap map, ImmutableArray<Point2> boundary, BoundaryZones? last)
    {
        if (boundary.IsEmpty)
            return null;
        var isSame = ReferenceEquals(last?.ofSite, map.Zones) && last.boundary.SequenceEqual(boundary);
        return isSame ? last : new(map.Zones, boundary);
    }

    public bool Contains(Point2 point) => new Zone(ZoneKind.Free, boundary).Contains(point);

    /// <summary>Whether a robot is within the boundary, or so near that it may be led back in.</summary>
    public bool Holds(Point2 position)
    {
        var outline = new GlobalPath([.. boundary, boundary[0]]);
        return Contains(position)
            || (outline.Nearest(position).Point - position).Length <= ExplorationParameters.Default.BoundarySlack;
    }
}
