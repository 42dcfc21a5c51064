using System.Numerics;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// The grid that plans are made on. Each plan inserts only the scans that are new. It is rebuilt when a closure has
/// moved the map, or the robot nears its edge. It is only a cache, and is for one thread.
/// </summary>
internal sealed class PlanningGrid
{
    // In tiles round all that was seen: at the start, and the least that may be left. Paths can go round there.
    private const int Margin = 5, MinMargin = 2;

    // In cells, without that margin. A larger map gets larger cells.
    private const int MaxAcross = 8192;

    // In radians: clearing beams are added between two that are no further apart.
    private const float MaxBeamGap = 0.05f;

    private static readonly FilteredScan NoScan = new(Vector2.Zero, [], []);

    // By step: the pose at which each keyframe was inserted.
    private Dictionary<int, Pose2> insertedAt = [];
    private OccupancyGrid? grid;

    // For each tile, a bit for each block that a beam without a return has crossed.
    private ulong[] swept = [];
    private DistanceField? distances;
    private Pose2? lastPose;
    private int lastStep = -1, cutAt;
    private double ownRadius;

    /// <summary>Of the scans that are in the grid.</summary>
    public VisitedCells Visited { get; private set; } = VisitedCells.None;

    /// <summary>In the order of their steps.</summary>
    public List<Point2> KeyframePositions { get; private set; } = [];

    public int RebuildCount { get; private set; }

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    /// <param name="radius">The robot's. What a scan has within it is the robot itself.</param>
    public DistanceField Update(SlamState slam, ScanMap map, double radius = 0)
    {
        var here = slam.Pose.AsPose2();
        var model = LaserModel.Of(map);
        var keyframes = Keyframes(slam, map);
        var newest = Newest(slam, map);
        var fresh = keyframes.FindAll(one => one.Taken > lastStep);
        var isStale = grid is null
            || cutAt != map.CutAt
            || map.RemountedAt > lastStep
            || radius != ownRadius
            || (map.KeepsScans && keyframes.Exists(one => HasMoved(one, here)))
            || !fresh.Select(one => one.Scan).Append(newest).All(Fits);
        if (isStale)
        {
            fresh = keyframes;
            ownRadius = radius;
            Rebuild(map, [.. keyframes.Select(one => one.Scan), newest], model);
        }

        foreach (var (step, _, scan) in fresh.OrderBy(one => one.Taken))
        {
            Insert(scan, model);
            if (map.KeepsScans && insertedAt.TryAdd(step, scan.Pose))
                Visited = Visited.With(scan.Pose.Position, step);
        }
        // A robot that does not retain all would otherwise remember every keyframe that has left.
        if (insertedAt.Count > 2 * keyframes.Count)
            insertedAt = insertedAt.IntersectBy(keyframes.Select(one => one.Step), entry => entry.Key).ToDictionary();
        if (isStale || slam.Step > lastStep)
            InsertNewest(newest, model);

        lastStep = slam.Step;
        lastPose = here;
        KeyframePositions = keyframes.ConvertAll(one => one.Scan.Pose.Position);
        return Measure(slam, map);
    }

    /// <summary>After <see cref="Update"/>: clears all round some points, but for what the newest scan shows.</summary>
    public DistanceField Clear(List<Point2> points, double distance, SlamState slam, ScanMap map)
    {
        foreach (var point in points)
            grid!.Clear(point, distance);
        grid!.Insert(WithoutRobot(Newest(slam, map)));
        return Measure(slam, map);
    }

    /// <summary>What travels with the robot is in its way now, but leaves no trace in the grid.</summary>
    private DistanceField Measure(SlamState slam, ScanMap map)
    {
        var pose = slam.Pose.AsPose2();
        var travelling = map.Latest is { } latest && latest.Step == slam.Step
            ? latest.Whole.Points.Except(latest.Filtered.Points)
            : [];
        var walls = travelling.Where(point => !IsOnRobot(point)).Select(point => pose.ToWorld(new(point.X, point.Y)));
        distances = grid!.ReadWith(walls, () => new DistanceField(grid, swept, distances));
        return distances;
    }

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
        foreach (var one in map.Keyframes)
        {
            var key = Key.Pose(Space.Planar, one.Step);
            if (solved.Contains(key))
            {
                var (taken, scan) = one.Current;
                posed.Add(new(one.Step, taken, new(scan, solved.LastEstimate(key).AsPose2())));
            }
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
                one => new PosedKeyframe(one.Step, one.Step, new(one.Scan, frame * one.Tracked))),
        ];
    }

    /// <summary>
    /// Beams that only wear walls away, between a scan's own. Those of a robot at rest always cross the same cells, so
    /// it would wait for ever before the rest of a door that has opened. One that moves has no need of them, and would
    /// lose thin things.
    /// </summary>
    private static Sweep ClearingBeams(Sweep sweep)
    {
        List<Vector2> ends = [];
        for (var at = 1; at < sweep.Points.Length; at++)
        {
            Vector2 one = sweep.Points[at - 1] - sweep.Origin, next = sweep.Points[at] - sweep.Origin;
            Vector2 first = Vector2.Normalize(one), last = Vector2.Normalize(next);
            var range = float.Min(one.Length(), next.Length()) - Parameters.ClearingBeamMargin;
            var angle = Vector2.Distance(first, last);
            var parts = angle < MaxBeamGap ? (int)(2 * range * angle / GridLayout.DefaultResolution) + 1 : 0;
            for (var part = 1; part < parts; part++)
                ends.Add(sweep.Origin + range * Vector2.Lerp(first, last, (float)part / parts));
        }
        return new(sweep.Laser, sweep.Origin, [], [.. ends]);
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
        var layout = grid!.Layout;
        return posed.Scan.Points.Append(Vector2.Zero).All(point =>
        {
            var (x, y) = layout.CellOf(posed.Pose.ToWorld(new(point.X, point.Y)));
            return x >= Rim && y >= Rim && x < layout.Width - Rim && y < layout.Height - Rim;
        });
    }

    /// <summary>Starts a grid that has room for the robot's own scans, and holds those of a saved map.</summary>
    private void Rebuild(ScanMap map, PosedScan[] own, LaserModel model)
    {
        const int Tile = DistanceTile.Side;
        var saved = map.Saved?.Scans ?? [];
        var imported = map.Saved?.Imported;
        PosedScan[] all = [.. map.Saved?.RealScans ?? [], .. own];
        var (origin, side, width, height) =
            imported?.Layout.WithCellsOfAbout(GridLayout.DefaultResolution).GrownAround(all, MaxAcross)
            ?? GridLayout.Around(all, maxAcross: MaxAcross);
        var across = width / Tile + 1 + 2 * Margin;
        var up = height / Tile + 1 + 2 * Margin;
        var margin = Margin * Tile * side;
        var layout = new GridLayout(origin - new Point2(margin, margin), side, across * Tile, up * Tile);
        grid = imported?.DrawOn(layout) ?? new(layout);
        swept = new ulong[across * up];
        cutAt = map.CutAt;
        Visited = VisitedCells.None;
        insertedAt.Clear();
        RebuildCount++;
        foreach (var scan in map.Saved?.RealScans ?? [])
            Insert(scan, model);
        foreach (var scan in saved)
            Visited = Visited.With(scan.Pose.Position, VisitedCells.InSavedMap);
    }

    /// <summary>Twice, so that what stands there now is a wall however often the cell was seen empty.</summary>
    private void InsertNewest(PosedScan posed, LaserModel model)
    {
        var isAtRest = lastPose is { } last
            && last.IsNear(posed.Pose, Parameters.RestingTranslation, Parameters.RestingRotation);
        for (var time = 0; time < 2; time++)
        {
            if (isAtRest)
                grid!.Insert(posed with { Scan = posed.Scan.Changed(ClearingBeams) });
            Insert(posed, model);
        }
    }

    private void Insert(PosedScan posed, LaserModel model)
    {
        grid!.Insert(WithoutRobot(posed));
        foreach (var sweep in posed.Scan.Sweeps)
            MarkSwept(sweep, posed.Pose, model);
    }

    private void MarkSwept(Sweep sweep, in Pose2 pose, LaserModel model)
    {
        var layout = grid!.Layout;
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

    /// <param name="Taken">The step of its scan, which a later visit may have replaced.</param>
    private readonly record struct PosedKeyframe(int Step, int Taken, PosedScan Scan);
}
