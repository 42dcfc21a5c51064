using System.Numerics;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// The grid that plans are made on. Each plan inserts only the scans that are new, the robot's and its site's. It is
/// rebuilt when scans have moved, or the robot nears its edge. It is only a cache, and is for one thread.
/// </summary>
internal sealed class PlanningGrid
{
    // In tiles round all that was seen: at the start, and the least that may be left. Paths can go round there.
    private const int Margin = 5, MinMargin = 2;

    // In cells, without that margin. A larger map gets larger cells.
    private const int MaxAcross = 8192;

    private static readonly FilteredScan NoScan = new(Vector2.Zero, [], []);

    // By step: the pose at which each keyframe was inserted.
    private Dictionary<int, Pose2> insertedAt = [];
    private EvidenceGrid? drawn;

    // The saved map as it was last taken in, and its scans.
    private SavedMap? saved;
    private HashSet<FilteredScan> savedScans = [];
    private long redrawnAt;

    // For each tile, a bit for each block that a beam without a return has crossed.
    private ulong[] swept = [];
    private ZoneLayers? zones;
    private CellMask? inView;
    private DistanceField? obstacles, withoutKeepOut;
    private int lastStep = -1, cutAt;
    private double ownRadius;

    /// <summary>What a laser can see, without the zones that block. Null before the first update.</summary>
    public DistanceField? Walls { get; private set; }

    /// <summary>Of the scans that are in the grid.</summary>
    public VisitedCells Visited { get; private set; } = VisitedCells.None;

    /// <summary>In the order of their steps.</summary>
    public List<Point2> KeyframePositions { get; private set; } = [];

    public int RebuildCount { get; private set; }

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    private GridLayout Layout => drawn!.Grid.Layout;

    /// <param name="radius">The robot's. What a scan has within it is the robot itself.</param>
    /// <returns>The distances from all that blocks: walls, and zones.</returns>
    public DistanceField Update(SlamState slam, ScanMap map, double radius = 0)
    {
        var here = slam.Pose.AsPose2();
        var model = LaserModel.Of(map);
        var keyframes = Keyframes(slam, map);
        var newest = Newest(slam, map);
        var fresh = keyframes.FindAll(one => one.Taken > lastStep);
        var news = NewSavedScans(map);
        var corners = ZoneCorners(map, here.Position);
        var isStale = drawn is null
            || cutAt != map.CutAt
            || map.RemountedAt > lastStep
            || radius != ownRadius
            || IsRedrawn(map)
            || (map.KeepsScans && keyframes.Exists(one => HasMoved(one, here)))
            || !fresh.Select(one => one.Scan).Concat([newest, .. news, .. corners]).All(Fits);
        if (isStale)
        {
            fresh = keyframes;
            news = map.Saved?.RealScans ?? [];
            ownRadius = radius;
            Restart(map, [.. news, .. keyframes.Select(one => one.Scan), newest, .. corners]);
        }

        InsertOwn(fresh.Where(one => one.Taken < map.RecentSince), map, model);
        InsertSaved(news, map, model);
        InsertOwn(fresh.Where(one => one.Taken >= map.RecentSince), map, model);
        // A robot that does not retain all would otherwise remember every keyframe that has left.
        if (insertedAt.Count > 2 * keyframes.Count)
            insertedAt = insertedAt.IntersectBy(keyframes.Select(one => one.Step), entry => entry.Key).ToDictionary();
        if (isStale || slam.Step > lastStep || !news.IsEmpty)
        {
            // Twice, so that even a thin thing that stands there now is a wall, however often the cell was seen empty.
            Insert(newest, model);
            Insert(newest, model);
        }

        lastStep = slam.Step;
        KeyframePositions = keyframes.ConvertAll(one => one.Scan.Pose.Position);
        return Measure(slam, map);
    }

    /// <summary>After <see cref="Update"/>: clears all round some points, but for what the newest scan shows.</summary>
    public DistanceField Clear(List<Point2> points, double distance, SlamState slam, ScanMap map)
    {
        foreach (var point in points)
            drawn!.Grid.Clear(point, distance);
        drawn!.Insert(WithoutRobot(Newest(slam, map)));
        return Measure(slam, map);
    }

    /// <summary>After <see cref="Update"/>: what blocks a robot on its way out of a keep-out zone.</summary>
    /// <returns>Null unless the point is in one, or on its edge.</returns>
    public DistanceField? WayOutOfKeepOut(Point2 point)
    {
        var reach = 2 * Layout.Resolution;
        var near = Enumerable.Range(0, 25).Select(at => point + reach / 2 * new Point2(at % 5 - 2, at / 5 - 2));
        if (!near.Any(zones!.KeepOut.Contains))
            return null;
        withoutKeepOut = new(drawn!.Grid, swept, withoutKeepOut ?? Walls, zones.Free, inView!, zones.Walls);
        return withoutKeepOut;
    }

    private DistanceField Measure(SlamState slam, ScanMap map)
    {
        if (zones?.AreOf(map.Zones, Layout) != true)
            zones = new(map.Zones, Layout);
        inView = InView(slam, map);
        var grid = drawn!.Grid;
        Walls = new(grid, swept, Walls, zones.Free, inView);
        obstacles = zones.Blocks
            ? new(grid, swept, obstacles ?? Walls, zones.Free, inView, zones.Walls, zones.KeepOut)
            : Walls;
        return obstacles;
    }

    /// <summary>
    /// What is in the robot's way now, whatever the grid says: all that its last scan shows in a free zone, and what
    /// travels with it, which leaves no trace in the grid.
    /// </summary>
    private CellMask InView(SlamState slam, ScanMap map)
    {
        var mask = new CellMask(Layout);
        if (map.Latest is { } latest && latest.Step == slam.Step)
            foreach (var point in InMap(latest.Whole.Points.Except(latest.Filtered.Points), slam.Pose.AsPose2()))
                mask.Add(point);
        if (!zones!.Free.IsEmpty && LastScan(slam, map) is var (scan, pose))
            foreach (var point in InMap(scan.Points, pose).Where(zones.Free.Contains))
                mask.Add(point);
        return mask;
    }

    private IEnumerable<Point2> InMap(IEnumerable<Vector2> points, Pose2 pose) =>
        points.Where(point => !IsOnRobot(point)).Select(point => pose.ToWorld(new(point.X, point.Y)));

    /// <summary>Also after a step without a scan. A robot that was loaded since has only its last keyframe.</summary>
    private static PosedScan? LastScan(SlamState slam, ScanMap map)
    {
        if (map.Latest is { } latest && slam.PoseAt(latest.Step) is { } pose)
            return new(latest.Whole, pose.AsPose2());
        return map.Recent.IsEmpty ? null : LocalKeyframes(slam, map)[^1].Scan;
    }

    /// <summary>As poses without returns, which the grid must have room round.</summary>
    private static PosedScan[] ZoneCorners(ScanMap map, Point2 here) =>
    [
        .. from zone in map.Zones.Values
           from corner in zone.Polygon
           where zone.Kind != ZoneKind.Free && (corner - here).Length <= Parameters.ZoneReach
           select new PosedScan(NoScan, new(corner.X, corner.Y, 0)),
    ];

    private bool IsRedrawn(ScanMap map)
    {
        var hasComeOrGone = saved is null ? map.Saved is not null : map.Saved is null;
        return hasComeOrGone || redrawnAt != (map.Site?.RedrawnAt ?? 0);
    }

    private ImmutableArray<PosedScan> NewSavedScans(ScanMap map) =>
        map.Saved is null || map.Saved == saved
            ? []
            : map.Saved.RealScans.RemoveAll(one => savedScans.Contains(one.Scan));

    private bool IsOnRobot(Vector2 point) => point.Length() < ownRadius;

    private PosedScan WithoutRobot(PosedScan posed) =>
        posed with { Scan = posed.Scan.Changed(sweep => sweep.Without(at => IsOnRobot(sweep.Points[at]))) };

    private static PosedScan Newest(SlamState slam, ScanMap map) =>
        new(map.Latest?.Step == slam.Step ? map.Latest.Filtered : NoScan, slam.Pose.AsPose2());

    private static List<PosedKeyframe> Keyframes(SlamState slam, ScanMap map)
    {
        if (!map.KeepsScans)
            return LocalKeyframes(slam, map);
        var solved = slam.Belief.BackSubstitute(Parameters.MinCorrection, double.PositiveInfinity, out _);
        List<PosedKeyframe> posed = new(map.Keyframes.Count);
        Keyframe? before = null;
        foreach (var one in map.Keyframes)
        {
            var key = Key.Pose(Space.Planar, one.Step);
            if (solved.Contains(key))
                posed.Add(new(one, before, new(one.Current.Scan, solved.LastEstimate(key).AsPose2())));
            before = one;
        }
        return posed;
    }

    /// <summary>A robot that keeps no scans has only those that it tracks by, whose poses follow its own.</summary>
    private static List<PosedKeyframe> LocalKeyframes(SlamState slam, ScanMap map)
    {
        var frame = slam.Pose.AsPose2() * map.Tracked.Inverse;
        return
        [
            .. map.Recent.Select(
                (one, at) =>
                    new PosedKeyframe(one, at > 0 ? map.Recent[at - 1] : null, new(one.Scan, frame * one.Tracked))),
        ];
    }

    private bool HasMoved(PosedKeyframe keyframe, in Pose2 here)
    {
        if (!insertedAt.TryGetValue(keyframe.Step, out var then))
            return false;
        var now = keyframe.Scan.Pose;
        var rotation = double.Abs(Angle.Wrap(now.Heading - then.Heading));
        var drift = (now.Position - then.Position).Length + Parameters.TypicalRange * rotation;
        return drift > Parameters.MaxGridDrift + Parameters.GridDriftPerMetre * (now.Position - here.Position).Length;
    }

    private bool Fits(PosedScan posed)
    {
        const int Rim = MinMargin * DistanceTile.Side;
        var layout = Layout;
        return posed.Scan.Points.Append(Vector2.Zero).All(point =>
        {
            var (x, y) = layout.CellOf(posed.Pose.ToWorld(new(point.X, point.Y)));
            return x >= Rim && y >= Rim && x < layout.Width - Rim && y < layout.Height - Rim;
        });
    }

    /// <summary>Starts a grid that has room for some scans, and holds only what was imported.</summary>
    private void Restart(ScanMap map, PosedScan[] scans)
    {
        const int Tile = DistanceTile.Side;
        var imported = map.Saved?.Imported;
        var (origin, side, width, height) =
            imported?.Layout.WithCellsOfAbout(GridLayout.DefaultResolution).GrownAround(scans, MaxAcross)
            ?? GridLayout.Around(scans, maxAcross: MaxAcross);
        var across = width / Tile + 1 + 2 * Margin;
        var up = height / Tile + 1 + 2 * Margin;
        var margin = Margin * Tile * side;
        var layout = new GridLayout(origin - new Point2(margin, margin), side, across * Tile, up * Tile);
        drawn = new(imported?.DrawOn(layout) ?? new(layout));
        swept = new ulong[across * up];
        cutAt = map.CutAt;
        redrawnAt = map.Site?.RedrawnAt ?? 0;
        Visited = VisitedCells.None;
        insertedAt.Clear();
        RebuildCount++;
        foreach (var scan in map.Saved?.Scans ?? [])
            Visited = Visited.With(scan.Pose.Position, VisitedCells.InSavedMap);
    }

    private void InsertOwn(IEnumerable<PosedKeyframe> keyframes, ScanMap map, LaserModel model)
    {
        foreach (var (keyframe, before, scan) in keyframes.OrderBy(one => one.Taken))
        {
            Insert(scan with { Trail = Trail.Between(before, keyframe) }, model);
            if (map.KeepsScans && insertedAt.TryAdd(keyframe.Step, scan.Pose))
                Visited = Visited.With(scan.Pose.Position, keyframe.Step);
        }
    }

    private void InsertSaved(ImmutableArray<PosedScan> scans, ScanMap map, LaserModel model)
    {
        foreach (var scan in scans)
        {
            Insert(scan, model);
            Visited = Visited.With(scan.Pose.Position, VisitedCells.InSavedMap);
        }
        if (map.Saved != saved)
            savedScans = [.. (map.Saved?.RealScans ?? []).Select(one => one.Scan)];
        saved = map.Saved;
    }

    private void Insert(PosedScan posed, LaserModel model)
    {
        drawn!.Insert(WithoutRobot(posed));
        foreach (var sweep in posed.Scan.Sweeps)
            MarkSwept(sweep, posed.Pose, model);
    }

    private void MarkSwept(Sweep sweep, in Pose2 pose, LaserModel model)
    {
        var layout = Layout;
        var origin = pose.ToWorld(new(sweep.Origin.X, sweep.Origin.Y));
        var stride = DistanceTile.BlockSide * layout.Resolution;
        foreach (var end in sweep.NoReturnEnds)
        {
            var beam = pose.ToWorld(new(end.X, end.Y)) - origin;
            var direction = 1 / beam.Length * beam;
            for (var range = 0.0; range < model.Range; range += stride)
                if (DistanceField.Locate(layout, origin + range * direction, out var tile, out var bit))
                    swept[tile] |= bit;
        }
    }

    /// <param name="Before">The keyframe before it; null for the first.</param>
    private readonly record struct PosedKeyframe(Keyframe Keyframe, Keyframe? Before, PosedScan Scan)
    {
        public int Step => Keyframe.Step;

        /// <summary>The step of its scan, which a later visit may have replaced.</summary>
        public int Taken => Keyframe.Current.Step;
    }
}
