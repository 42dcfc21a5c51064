using System.Numerics;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// The grid that plans are made on. Each plan inserts only the scans that are new, the robot's and its site's. When
/// scans have moved it is drawn anew: a small one at once, and a large one by a <see cref="GridRedraw"/>. It is only a
/// cache, and is for one thread.
/// </summary>
internal sealed class PlanningGrid
{
    // In tiles round all that was seen: at the start, and the least that may be left. Paths can go round there.
    private const int Margin = 5, MinMargin = 2;

    // In cells, without that margin. A larger map gets larger cells.
    private const int MaxAcross = 8192;

    // A grid of more is drawn anew over several plans.
    private const int MaxScansAtOnce = 2 * GridRedraw.ScansInPlan;

    // The newest scan counts twice, so that even a thin thing that stands there now is a wall, however often the cell
    // was seen empty.
    private const int WeightOfNewest = 2;

    private static readonly FilteredScan NoScan = new(Vector2.Zero, [], []);

    // By step: the pose at which each keyframe was inserted, or is being so by the redraw.
    private Dictionary<int, Pose2> insertedAt = [];
    private GridDrawing drawing = null!;
    private GridRedraw? redraw;

    // The saved map as it was last taken in, and its scans.
    private SavedMap? saved;
    private HashSet<FilteredScan> savedScans = [];
    private long redrawnAt;

    private GridOverlay? overlay;
    private int lastStep = -1, cutAt;
    private double ownRadius;

    /// <summary>What a laser can see, without the zones that block. Null before the first update.</summary>
    public DistanceField? Walls => overlay?.Walls;

    /// <summary>Of the scans that are in the grid.</summary>
    public VisitedCells Visited { get; private set; } = VisitedCells.None;

    /// <summary>In the order of their steps.</summary>
    public List<Point2> KeyframePositions { get; private set; } = [];

    /// <summary>What is mended keeps its floor, and not only its walls: a gap would be a frontier.</summary>
    public bool MendsFloor { get; set; }

    public int RebuildCount { get; private set; }

    /// <summary>While it stays equal, no way has opened that was shut, so a path that was the best still is.</summary>
    public object Version => (drawing, drawing.Openings, overlay!.Version);

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    private GridLayout Layout => drawing.Layout;

    private double TileSide => DistanceTile.Side * Layout.Resolution;

    /// <param name="radius">The robot's. What a scan has within it is the robot itself.</param>
    /// <returns>The distances from all that blocks: walls, and zones.</returns>
    public DistanceField Update(SlamState slam, ScanMap map, double radius = 0)
    {
        var here = slam.Pose.AsPose2().Position;
        var keyframes = PosedKeyframe.All(slam, map);
        var fresh = keyframes.FindAll(one => one.Taken > lastStep);
        var news = NewSavedScans(map);
        var moved = keyframes.FindAll(
            one => insertedAt.TryGetValue(one.Step, out var then) && one.HasMoved(then, here));
        PosedScan[] others = [Newest(slam, map), .. ZoneCorners(map, here)];
        var isSmall = keyframes.Count + savedScans.Count <= MaxScansAtOnce;
        var before = drawing;
        var startsOver = IsOfAnotherMap(map, radius)
            || (isSmall && moved.Count > 0)
            || !TryHold([.. fresh.Concat(moved).Select(one => one.Scan), .. news, .. others]);
        if (startsOver)
            Restart(map, keyframes, others, radius);
        else
            Continue(map, keyframes, InOrder(fresh, news, map), moved);
        NoteInserted(startsOver ? keyframes : fresh, startsOver ? map.Saved?.RealScans ?? [] : news, map);
        // A robot that does not retain all would otherwise remember every keyframe that has left.
        if (insertedAt.Count > 2 * keyframes.Count)
            insertedAt = insertedAt.IntersectBy(keyframes.Select(one => one.Step), entry => entry.Key).ToDictionary();

        if (drawing != before || slam.Step > lastStep || !news.IsEmpty)
            InsertNewest(slam, map);
        lastStep = slam.Step;
        KeyframePositions = keyframes.ConvertAll(one => one.Scan.Pose.Position);
        return Measure(slam, map);
    }

    /// <summary>After <see cref="Update"/>: mends what a closure has made wrong within reach of some points.</summary>
    /// <returns>Null if all was right there.</returns>
    public DistanceField? Mend(IEnumerable<Point2> points, SlamState slam, ScanMap map)
    {
        var reach = DistanceTile.MaxClearance * Layout.Resolution;
        if (redraw?.Mend(drawing, points.Select(point => Box.Around(point, reach)), MendsFloor) != true)
            return null;
        InsertNewest(slam, map);
        return Measure(slam, map);
    }

    /// <summary>After <see cref="Update"/>: mends all of it now.</summary>
    /// <returns>Null if all was right.</returns>
    public DistanceField? FinishRedraw(SlamState slam, ScanMap map)
    {
        if (redraw is null)
            return null;
        redraw.Finish();
        TakeRedrawn();
        InsertNewest(slam, map);
        return Measure(slam, map);
    }

    /// <summary>After <see cref="Update"/>: clears all round some points, but for what the newest scan shows.</summary>
    public DistanceField Clear(List<Point2> points, double distance, SlamState slam, ScanMap map)
    {
        foreach (var point in points)
            drawing.Clear(point, distance);
        drawing.Insert(WithoutRobot(Newest(slam, map)), LaserModel.Of(map));
        return Measure(slam, map);
    }

    /// <inheritdoc cref="GridOverlay.WayOutOfKeepOut"/>
    public DistanceField? WayOutOfKeepOut(Point2 point) => overlay!.WayOutOfKeepOut(drawing, point);

    /// <summary>As poses without returns, which the grid must have room round.</summary>
    private static IEnumerable<PosedScan> ZoneCorners(ScanMap map, Point2 here) =>
        from zone in map.Zones.Values
        from corner in zone.Polygon
        where zone.Kind != ZoneKind.Free && (corner - here).Length <= Parameters.ZoneReach
        select new PosedScan(NoScan, new(corner.X, corner.Y, 0));

    private static PosedScan Newest(SlamState slam, ScanMap map) =>
        new(map.Latest?.Step == slam.Step ? map.Latest.Filtered : NoScan, slam.Pose.AsPose2());

    private static GridDrawing Blank(ScanMap map, GridLayout layout) =>
        new(map.Saved?.Imported?.DrawOn(layout) ?? new(layout));

    private DistanceField Measure(SlamState slam, ScanMap map) =>
        (overlay ??= new()).Measure(drawing, slam, map, ownRadius);

    private bool IsOfAnotherMap(ScanMap map, double radius)
    {
        if (drawing is null || cutAt != map.CutAt || map.RemountedAt > lastStep || radius != ownRadius)
            return true;
        var hasComeOrGone = saved is null ? map.Saved is not null : map.Saved is null;
        return hasComeOrGone || redrawnAt != (map.Site?.RedrawnAt ?? 0);
    }

    private ImmutableArray<PosedScan> NewSavedScans(ScanMap map) =>
        map.Saved is null || map.Saved == saved
            ? []
            : map.Saved.RealScans.RemoveAll(one => savedScans.Contains(one.Scan));

    private PosedScan WithoutRobot(PosedScan posed) =>
        posed with { Scan = posed.Scan.Changed(sweep => sweep.Without(at => sweep.Points[at].Length() < ownRadius)) };

    /// <summary>As they are drawn. A site's scans lie over the robot's own that it has had.</summary>
    private IEnumerable<PosedScan> InOrder(List<PosedKeyframe> own, ImmutableArray<PosedScan> ofSaved, ScanMap map)
    {
        var sorted = own.OrderBy(one => one.Taken).ToLookup(one => one.Taken >= map.RecentSince, one => one.WithTrail);
        return sorted[false].Concat(ofSaved).Concat(sorted[true]).Select(WithoutRobot);
    }

    private void InsertNewest(SlamState slam, ScanMap map) =>
        drawing.Insert(WithoutRobot(Newest(slam, map)), LaserModel.Of(map), WeightOfNewest);

    /// <summary>Adds tiles until some scans have room round them.</summary>
    /// <returns>False if it would then be too large for its cells.</returns>
    private bool TryHold(PosedScan[] scans)
    {
        var needed = scans.Select(GridDrawing.ReturnsOf).Aggregate((all, box) => all.With(box));
        var whole = new Box(Layout.Origin, Layout.FarCorner);
        if (whole.Contains(needed.Grown(MinMargin * TileSide)))
            return true;
        var wanted = whole.With(needed.Grown(Margin * TileSide));
        var (left, below) = (TilesFor(whole.Low.X - wanted.Low.X), TilesFor(whole.Low.Y - wanted.Low.Y));
        var width = Layout.Width + DistanceTile.Side * (left + TilesFor(wanted.High.X - whole.High.X));
        var height = Layout.Height + DistanceTile.Side * (below + TilesFor(wanted.High.Y - whole.High.Y));
        // False for NaN too.
        var fitsCells = width <= MaxAcross && height <= MaxAcross;
        if (!fitsCells)
            return false;
        var origin = Layout.Origin - TileSide * new Point2(left, below);
        drawing = drawing.GrownTo(new(origin, Layout.Resolution, (int)width, (int)height));
        redraw?.GrowTo(Layout);
        return true;

        double TilesFor(double metres) => double.Ceiling(metres / TileSide);
    }

    /// <summary>Draws all on a grid that has room for it.</summary>
    /// <param name="others">More scans to have room for.</param>
    private void Restart(ScanMap map, List<PosedKeyframe> keyframes, PosedScan[] others, double radius)
    {
        const int Tile = DistanceTile.Side;
        var ofSaved = map.Saved?.RealScans ?? [];
        PosedScan[] all = [.. ofSaved, .. keyframes.Select(one => one.Scan), .. others];
        var (origin, side, width, height) =
            map.Saved?.Imported?.Layout.WithCellsOfAbout(GridLayout.DefaultResolution).GrownAround(all, MaxAcross)
            ?? GridLayout.Around(all, maxAcross: MaxAcross);
        var across = width / Tile + 1 + 2 * Margin;
        var up = height / Tile + 1 + 2 * Margin;
        var margin = Margin * Tile * side;
        drawing = Blank(map, new(origin - new Point2(margin, margin), side, across * Tile, up * Tile));
        redraw = null;
        ownRadius = radius;
        cutAt = map.CutAt;
        redrawnAt = map.Site?.RedrawnAt ?? 0;
        RebuildCount++;
        ForgetInserted(map);
        var model = LaserModel.Of(map);
        foreach (var scan in InOrder(keyframes, ofSaved, map))
            drawing.Insert(scan, model);
    }

    private void Continue(ScanMap map, List<PosedKeyframe> all, IEnumerable<PosedScan> fresh, List<PosedKeyframe> moved)
    {
        var model = LaserModel.Of(map);
        foreach (var scan in fresh)
        {
            drawing.Insert(scan, model);
            redraw?.Add(scan);
        }
        if (moved.Count > 0)
        {
            var wrong = moved.Select(one => GridDrawing.ReturnsOf(one.Scan)
                .With(GridDrawing.ReturnsOf(one.Scan with { Pose = insertedAt[one.Step] })));
            var scans = InOrder(all, map.Saved?.RealScans ?? [], map);
            redraw = new(layout => Blank(map, layout), Layout, model, scans, wrong.Concat(redraw?.Wrong ?? []));
            ForgetInserted(map);
            NoteInserted(all, [], map);
        }
        // The plan that finds the closure has enough to do with mending.
        else if (redraw?.Advance() == true)
            TakeRedrawn();
    }

    private void TakeRedrawn()
    {
        drawing = redraw!.Next;
        redraw = null;
        RebuildCount++;
    }

    private void ForgetInserted(ScanMap map)
    {
        insertedAt.Clear();
        Visited = VisitedCells.None;
        foreach (var scan in map.Saved?.Scans ?? [])
            Visited = Visited.With(scan.Pose.Position, VisitedCells.InSavedMap);
    }

    private void NoteInserted(List<PosedKeyframe> own, ImmutableArray<PosedScan> ofSaved, ScanMap map)
    {
        foreach (var keyframe in own.OrderBy(one => one.Taken))
            if (map.KeepsScans && insertedAt.TryAdd(keyframe.Step, keyframe.Scan.Pose))
                Visited = Visited.With(keyframe.Scan.Pose.Position, keyframe.Step);
        foreach (var scan in ofSaved)
            Visited = Visited.With(scan.Pose.Position, VisitedCells.InSavedMap);
        if (map.Saved != saved)
            savedScans = [.. (map.Saved?.RealScans ?? []).Select(one => one.Scan)];
        saved = map.Saved;
    }
}
