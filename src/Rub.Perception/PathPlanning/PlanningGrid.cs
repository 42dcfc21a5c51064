using System.Numerics;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.FrontEnds.Laser.Matching;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// The grid that plans are made on. Each plan draws only the scans that are new; all are drawn again when a closure has
/// moved the map, or the robot nears the grid's edge. It is only a cache, and is for one thread.
/// </summary>
internal sealed class PlanningGrid
{
    // In tiles round all that was seen: at the start, and the least that may be left.
    // Ways through the unknown go round there.
    private const int Margin = 5, MinMargin = 2;

    // In cells, without that margin. A larger map gets larger cells.
    private const int MaxAcross = 8192;

    // In metres: how far a scan's walls may have moved since it was drawn,
    // and how much more for each metre from the robot.
    private const double Drift = 0.075, DriftByDistance = 0.01;

    // In metres: the range at which a turn counts, and the least correction that is followed through the map.
    private const double UsualRange = 5, MinCorrection = 0.002;

    // In metres and radians, since the last plan.
    private const double RestingShift = 0.02, RestingTurn = 0.01;

    // Beams are added between two that are no more radians apart, and end so many metres before the nearer.
    private const float WidestGap = 0.05f, Shortfall = 0.3f;

    private static readonly FilteredScan Nothing = new(Vector2.Zero, [], []);

    private Dictionary<int, Pose2> drawnAt = [];
    private OccupancyGrid? grid;
    private ulong[] swept = [];
    private DistanceField? terrain;
    private Pose2? lastPose;
    private int drawnThrough = -1, cutAt;

    /// <summary>Of the scans that the last <see cref="Update"/> has drawn.</summary>
    public VisitedCells Visited { get; private set; } = VisitedCells.None;

    /// <summary>Where its keyframes were taken, in order.</summary>
    public List<Point2> KeyframePositions { get; private set; } = [];

    /// <summary>How often every scan has been drawn.</summary>
    public int RebuildCount { get; private set; }

    public DistanceField Update(SlamState slam, LaserFrontEnd laser)
    {
        var here = slam.Pose.AsPose2();
        var sight = LaserModel.Of(laser);
        var keyframes = Keyframes(slam, laser);
        var newest = Newest(slam, laser);
        var fresh = keyframes.FindAll(one => one.Taken > drawnThrough);
        var isStale = grid is null
            || cutAt != laser.Whereabouts.CutAt
            || (laser.KeepsScans && keyframes.Exists(one => HasMoved(one, here)))
            || !fresh.Select(one => one.Scan).Append(newest).All(Fits);
        if (isStale)
            StartAgain(laser, [.. (fresh = keyframes).Select(one => one.Scan), newest], sight);
        foreach (var (step, _, scan) in fresh.OrderBy(one => one.Taken))
        {
            Draw(scan, sight);
            if (laser.KeepsScans && drawnAt.TryAdd(step, scan.Pose))
                Visited = Visited.With(scan.Pose.Position, step);
        }
        // A robot that does not retain all would otherwise remember every keyframe that has left.
        if (drawnAt.Count > 2 * keyframes.Count)
            drawnAt = drawnAt.IntersectBy(keyframes.Select(one => one.Step), entry => entry.Key).ToDictionary();
        if (isStale || slam.Step > drawnThrough)
            DrawNewest(newest, sight);
        drawnThrough = slam.Step;
        lastPose = here;
        KeyframePositions = keyframes.ConvertAll(one => one.Scan.Pose.Position);
        return terrain = new(grid!, swept, terrain);
    }

    /// <summary>
    /// After <see cref="Update"/>: forgets all round some points, but for what the newest scan shows.
    /// </summary>
    public DistanceField Clear(List<Point2> points, double distance, SlamState slam, LaserFrontEnd laser)
    {
        points.ForEach(point => grid!.Clear(point, distance));
        grid!.Insert(Newest(slam, laser));
        return terrain = new(grid, swept, terrain);
    }

    private static PosedScan Newest(SlamState slam, LaserFrontEnd laser) =>
        new(laser.Latest?.Step == slam.Step ? laser.Latest.Filtered : Nothing, slam.Pose.AsPose2());

    /// <summary>
    /// A robot that keeps no scans has only those that it tracks by, and they are placed from its pose.
    /// </summary>
    private static List<PlacedKeyframe> Keyframes(SlamState slam, LaserFrontEnd laser)
    {
        if (!laser.KeepsScans)
        {
            var frame = slam.Pose.AsPose2() * (laser.Tracking?.Pose ?? Pose2.Identity).Inverse;
            return [.. laser.Local.Keyframes.Select(
                one => new PlacedKeyframe(one.Step, one.Step, new(one.Scan, frame * one.Tracked)))];
        }
        var solved = slam.Belief.BackSubstitute(MinCorrection, double.PositiveInfinity, out _);
        List<PlacedKeyframe> placed = new(laser.Keyframes.All.Count);
        foreach (var one in laser.Keyframes.All)
            if (Key.Pose(Space.Planar, one.Step) is var key && solved.Contains(key))
                placed.Add(
                    new(one.Step, one.Current.Step, new(one.Current.Outline, solved.LastEstimate(key).AsPose2())));
        return placed;
    }

    private bool HasMoved(PlacedKeyframe keyframe, in Pose2 here)
    {
        var now = keyframe.Scan.Pose;
        return drawnAt.TryGetValue(keyframe.Step, out var then)
            && (now.Position - then.Position).Length + UsualRange * double.Abs(Angle.Wrap(now.Heading - then.Heading))
            > Drift + DriftByDistance * (now.Position - here.Position).Length;
    }

    private bool Fits(PosedScan scan)
    {
        var layout = grid!.Layout;
        var least = MinMargin * DistanceTile.Side;
        return scan.Scan.Points.Append(Vector2.Zero)
            .All(point => layout.CellOf(scan.Pose.ToWorld(new(point.X, point.Y))) is var (x, y)
                && x >= least && y >= least && x < layout.Width - least && y < layout.Height - least);
    }

    private void StartAgain(LaserFrontEnd laser, PosedScan[] own, LaserModel sight)
    {
        var saved = laser.Map?.Scans ?? [];
        var (origin, side, width, height) = GridLayout.Around([.. saved, .. own], mostAcross: MaxAcross);
        var across = width / DistanceTile.Side + 1 + 2 * Margin;
        var up = height / DistanceTile.Side + 1 + 2 * Margin;
        var margin = Margin * DistanceTile.Side * side;
        grid = OccupancyGrid.Of(
            [], new(origin - new Point2(margin, margin), side, across * DistanceTile.Side, up * DistanceTile.Side));
        swept = new ulong[across * up];
        cutAt = laser.Whereabouts.CutAt;
        Visited = VisitedCells.None;
        drawnAt.Clear();
        RebuildCount++;
        foreach (var scan in saved)
        {
            Draw(scan, sight);
            Visited = Visited.With(scan.Pose.Position, VisitedCells.InSavedMap);
        }
    }

    /// <summary>Twice, so that what stands there now is a wall however often the place was seen empty.</summary>
    private void DrawNewest(PosedScan scan, LaserModel sight)
    {
        var isAtRest = lastPose?.IsNear(scan.Pose, RestingShift, RestingTurn) == true;
        for (var time = 0; time < 2; time++)
        {
            if (isAtRest)
                grid!.Insert(scan with { Scan = Between(scan.Scan) });
            Draw(scan, sight);
        }
    }

    /// <summary>
    /// Beams that only wear walls away, between a scan's own. Those of a robot at rest always cross the same cells, so
    /// it would wait for ever before the rest of a door that has opened.
    /// One that moves has no need of them, and would forget thin things.
    /// </summary>
    private static FilteredScan Between(FilteredScan scan)
    {
        List<Vector2> ends = [];
        foreach (var (one, next) in scan.Points.Zip(
            scan.Points.Skip(1), (one, next) => (one - scan.Origin, next - scan.Origin)))
        {
            var first = Vector2.Normalize(one);
            var last = Vector2.Normalize(next);
            var range = float.Min(one.Length(), next.Length()) - Shortfall;
            var angle = Vector2.Distance(first, last);
            var parts = angle < WidestGap ? (int)(2 * range * angle / GridLayout.DefaultResolution) + 1 : 0;
            for (var part = 1; part < parts; part++)
                ends.Add(scan.Origin + range * Vector2.Lerp(first, last, (float)part / parts));
        }
        return new(scan.Origin, [], [.. ends]);
    }

    private void Draw(PosedScan scan, LaserModel sight)
    {
        grid!.Insert(scan);
        var layout = grid.Layout;
        var laser = scan.Scan.Origin;
        var origin = scan.Pose.ToWorld(new(laser.X, laser.Y));
        var stride = DistanceTile.BlockSide * layout.Resolution;
        foreach (var end in scan.Scan.NoReturnEnds)
        {
            var beam = scan.Pose.ToWorld(new(end.X, end.Y)) - origin;
            for (var (range, direction) = (0.0, 1 / beam.Length * beam); range < sight.Range; range += stride)
                if (DistanceField.Locate(layout, origin + range * direction, out var tile, out var bit))
                    swept[tile] |= bit;
        }
    }

    /// <param name="Taken">The step of its scan, which a later visit may have replaced.</param>
    private readonly record struct PlacedKeyframe(int Step, int Taken, PosedScan Scan);
}
