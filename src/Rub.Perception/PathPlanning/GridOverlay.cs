using System.Numerics;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Lays the zones, and what is in the robot's way just now, over a drawing, and gives the distances from all that. It
/// keeps the last ones, whose tiles the next share.
/// </summary>
internal sealed class GridOverlay
{
    private ZoneLayers zones = null!;
    private CellMask inView = null!;
    private DistanceField? obstacles, withoutKeepOut;

    /// <summary>What a laser can see, without the zones that block. Null before the first measurement.</summary>
    public DistanceField? Walls { get; private set; }

    /// <summary>It grows whenever something of its own may have ceased to block.</summary>
    public int Version { get; private set; }

    /// <param name="radius">The robot's. What a scan has within it is the robot itself.</param>
    /// <returns>The distances from all that blocks: walls, and zones.</returns>
    public DistanceField Measure(GridDrawing drawing, SlamState slam, ScanMap map, double radius)
    {
        if (zones?.AreOf(map.Zones, drawing.Layout) != true)
        {
            zones = new(map.Zones, drawing.Layout);
            Version++;
        }
        else if (!inView.IsEmpty)
            Version++;
        inView = InView(drawing.Layout, slam, map, radius);
        Walls = new(drawing, Walls, zones.Free, inView);
        obstacles = zones.Blocks
            ? new(drawing, obstacles ?? Walls, zones.Free, inView, zones.Walls, zones.KeepOut)
            : Walls;
        return obstacles;
    }

    /// <summary>What blocks a robot on its way out of a keep-out zone, as of the last measurement.</summary>
    /// <returns>Null unless the point is in one, or on its edge.</returns>
    public DistanceField? WayOutOfKeepOut(GridDrawing drawing, Point2 point)
    {
        var cell = drawing.Layout.Resolution;
        var near = Enumerable.Range(0, 25).Select(at => point + cell * new Point2(at % 5 - 2, at / 5 - 2));
        if (!near.Any(zones.KeepOut.Contains))
            return null;
        withoutKeepOut = new(drawing, withoutKeepOut ?? Walls, zones.Free, inView, zones.Walls);
        return withoutKeepOut;
    }

    /// <summary>Also after a step without a scan. A robot that was loaded since has only its last keyframe.</summary>
    private static PosedScan? LastScan(SlamState slam, ScanMap map)
    {
        if (map.Latest is { } latest && slam.PoseAt(latest.Step) is { } pose)
            return new(latest.Whole, pose.AsPose2());
        return map.Recent.IsEmpty ? null : PosedKeyframe.Local(slam, map)[^1].Scan;
    }

    /// <summary>
    /// What is in the robot's way now, whatever the grid says: all that its last scan shows in a free zone, and what
    /// travels with it, which leaves no trace in the grid.
    /// </summary>
    private CellMask InView(GridLayout layout, SlamState slam, ScanMap map, double radius)
    {
        var mask = new CellMask(layout);
        if (map.Latest is { } latest && latest.Step == slam.Step && latest.Whole != latest.Filtered)
            foreach (var point in InMap(latest.Whole.Points.Except(latest.Filtered.Points), slam.Pose.AsPose2()))
                mask.Add(point);
        if (!zones.Free.IsEmpty && LastScan(slam, map) is var (scan, pose))
            foreach (var point in InMap(scan.Points, pose).Where(zones.Free.Contains))
                mask.Add(point);
        return mask;

        IEnumerable<Point2> InMap(IEnumerable<Vector2> points, Pose2 robot) =>
            points.Where(point => point.Length() >= radius).Select(point => robot.ToWorld(new(point.X, point.Y)));
    }
}
