using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.PathPlanning.Exploring;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Proposes the candidates of a robot that has scans: a few paths to its goal. An instance lasts for one plan.
/// </summary>
internal sealed class PathPlanner
{
    /// <summary>In metres. The distance field has no clearances for a larger robot.</summary>
    public const double MaxRadius = 1.2;

    // A path that still leads over tiles to mend after so many searches has all of them mended.
    private const int MaxMendings = 3;

    private readonly PlanningGrid grid;
    private readonly GridAStar search;

    private PathPlanner(PlannerMemory memory, PlanningCache cache)
    {
        Memory = memory;
        grid = cache.Grid;
        search = cache.Search;
    }

    /// <inheritdoc cref="PathPlanningParameters.DefaultStepLength"/>
    public static double DefaultStepLength => Parameters.DefaultStepLength;

    /// <summary>As this plan has changed it so far.</summary>
    public PlannerMemory Memory { get; set; }

    /// <inheritdoc cref="PlanningGrid.KeyframePositions"/>
    public IReadOnlyList<Point2> KeyframePositions => grid.KeyframePositions;

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    /// <summary>If there is no path, that is the failure, and the memory still holds the grid.</summary>
    /// <exception cref="ArgumentException">The vehicle or an action does not fit the robot, or it is lost.</exception>
    public static Proposed Propose(
        PlannerMemory memory, GoalPolicy policy, SlamState prepared, ScanMap map, bool isLost) =>
        Propose(memory, policy, prepared, isLost, planner =>
        {
            RequireOutsideZones(GoalOf(policy), map);
            var context = planner.Update(prepared, map, policy.Vehicle);
            return planner.Candidates(ref context, policy);
        });

    /// <summary>The same, for one who finds the candidates with a planner's help.</summary>
    public static Proposed Propose(
        PlannerMemory memory,
        GoalPolicy policy,
        SlamState prepared,
        bool isLost,
        Func<PathPlanner, IReadOnlyList<ICandidate>> propose)
    {
        Validate(policy, prepared);
        if (isLost)
            throw new NoWayException("the robot is lost") { IsLost = true };
        var cache = memory.TakeCache();
        cache.Grid.MendsFloor = policy is ExplorePolicy;
        var planner = new PathPlanner(memory, cache);
        try
        {
            var candidates = propose(planner);
            return new(candidates, planner.Memory.With(cache) with { PlannedAt = prepared.Step });
        }
        catch (NoWayException failure)
        {
            return new([], planner.Memory.With(cache)) { Failure = failure };
        }
    }

    private static void Validate(GoalPolicy policy, SlamState prepared)
    {
        policy.RequireFitting(prepared);
        if (policy.Vehicle is not { Radius: >= 0 and <= MaxRadius, StepLength: > 0, MaxTurn: > 0 })
            throw new ArgumentException(
                $"a vehicle's radius must be from 0 to {MaxRadius} m, and its step and its turn above 0");
        var distance = (GoalOf(policy) - prepared.Pose.AsPose2().Position).Length;
        if (distance > Limits.Metres || double.IsNaN(distance))
            throw new ArgumentException("the goal is too far");
    }

    private static void RequireOutsideZones(Point2 goal, ScanMap map)
    {
        foreach (var (name, zone) in map.Zones)
            if (zone.Kind != ZoneKind.Free && zone.Contains(goal))
            {
                var kind = zone.Kind == ZoneKind.Wall ? "wall" : "keep-out";
                throw new NoWayException($"it is in the {kind} zone '{name}'");
            }
    }

    private static Point2 GoalOf(GoalPolicy policy) => new(policy.Goal.Position.X, policy.Goal.Position.Y);

    public static bool Leaves(GlobalPath path, GlobalPath last)
    {
        var ahead = path.At(Parameters.LookAhead);
        return (last.Nearest(ahead).Point - ahead).Length > Parameters.SamePathTolerance;
    }

    private static Point2[] PointsOf(Pose2 pose, ImmutableArray<Value> actions)
    {
        var points = new Point2[actions.Length];
        for (var at = 0; at < points.Length; at++)
        {
            pose *= actions[at].AsPose2();
            points[at] = pose.Position;
        }
        return points;
    }

    /// <summary>Brings the grid up to date. That is the first thing that a plan does.</summary>
    public PlanningContext Update(SlamState prepared, ScanMap map, Vehicle vehicle) =>
        new(prepared, map, grid.Update(prepared, map, vehicle.Radius), grid.Visited, vehicle) { Walls = grid.Walls! };

    /// <summary>With all mended that a closure has made wrong.</summary>
    public PlanningContext FinishRedraw(PlanningContext context) =>
        With(context, grid.FinishRedraw(context.Prepared, context.Map));

    /// <summary>With what a closure has made wrong along a path mended.</summary>
    public PlanningContext Mend(PlanningContext context, GlobalPath path) =>
        With(context, grid.Mend(AlternativePaths.PointsOf(path), context.Prepared, context.Map));

    /// <summary>The nearest place that is clear of every keep-out zone.</summary>
    /// <returns>Null unless the robot is in one.</returns>
    /// <exception cref="NoWayException">It finds no way out.</exception>
    public Point2? ExitOfKeepOut(PlanningContext context) =>
        grid.WayOutOfKeepOut(context.Pose.Position) is { } within
            ? WayOut(context.Costmap, within, context.Pose.Position)[^1]
            : null;

    /// <summary>The paths to a policy's goal.</summary>
    /// <param name="context">It gets the grid as that was mended for them.</param>
    /// <exception cref="NoWayException">There is none.</exception>
    public List<PathCandidate> Candidates(ref PlanningContext context, GoalPolicy policy)
    {
        var goal = GoalOf(policy);
        if (Memory.Recovery is null || (Memory.Recovery.Goal - goal).Length > Parameters.SamePathTolerance)
            Memory = Memory.WithoutPaths() with { Recovery = new(goal) };
        try
        {
            return OnMendedGrid(ref context, policy);
        }
        catch (NoWayException)
        {
            if (!ClearCostmapRecovery.IsCutOff(grid, context.Costmap, search))
                throw;
            return Recover(context, policy);
        }
    }

    /// <param name="distances">Null if the grid has not changed.</param>
    private PlanningContext With(PlanningContext context, DistanceField? distances) =>
        distances is null ? context : context with { Distances = distances, Walls = grid.Walls! };

    /// <summary>While the grid is drawn anew, neither a path nor a refusal may rest on what is wrong in it.</summary>
    private List<PathCandidate> OnMendedGrid(ref PlanningContext context, GoalPolicy policy)
    {
        var (prepared, map) = (context.Prepared, context.Map);
        // Much the same scans would be drawn for each piece, so all that it will probably need is mended at once.
        var expected = Memory.Kept.SelectMany(kept => AlternativePaths.PointsOf(kept.Path));
        var mended = grid.Mend(expected.Append(context.Pose.Position).Append(GoalOf(policy)), prepared, map);
        for (var round = 1; ; round++)
        {
            context = With(context, mended);
            try
            {
                var candidates = Candidates(context, context.Costmap, policy);
                var points = candidates.SelectMany(candidate => AlternativePaths.PointsOf(candidate.Path));
                mended = round < MaxMendings ? grid.Mend(points, prepared, map) : grid.FinishRedraw(prepared, map);
                if (mended is null)
                    return candidates;
            }
            catch (NoWayException)
            {
                mended = grid.FinishRedraw(prepared, map);
                if (mended is null)
                    throw;
            }
        }
    }

    /// <summary>The robot came from there, so it tries with less margin, and then clears its old route.</summary>
    private List<PathCandidate> Recover(PlanningContext context, GoalPolicy policy)
    {
        try
        {
            return Candidates(context, Costmap.Tight(context.Distances, context.Vehicle.Radius), policy);
        }
        catch (NoWayException)
        {
            var recovery = Memory.Recovery!.NextRound(grid, context.Costmap, out var points);
            Memory = Memory with { Recovery = recovery };
            if (points.Count == 0)
                throw;
            var distances = grid.Clear(points, Parameters.ClearingRadius, context.Prepared, context.Map);
            var cleared = With(context, distances);
            return Candidates(cleared, cleared.Costmap, policy);
        }
    }

    private List<PathCandidate> Candidates(PlanningContext context, Costmap costmap, GoalPolicy policy)
    {
        var goal = GoalOf(policy);
        Memory = Memory with { LastCostmap = costmap };
        ImmutableArray<Point2> lead = [context.Pose.Position];
        if (grid.WayOutOfKeepOut(lead[0]) is { } within)
        {
            lead = WayOut(costmap, within, lead[0]);
            context = context with { Distances = within };
        }
        if (policy is SequencePolicy given)
        {
            var continued = Paths().Continue(given.Sequences.Select(actions => PointsOf(context.Pose, actions)));
            return [.. continued.Zip(given.Sequences, (path, actions) => CandidateOf(path) with { Actions = actions })];
        }

        var followed = Memory.Followed;
        var leadsToGoal = followed is not null && (followed.Corners[^1] - goal).Length <= Parameters.SamePathTolerance;
        var last = leadsToGoal ? followed : null;
        var request = new PathRequest(goal, costmap.MinClearance, policy.Objective.HeedsUncertainty, grid.Version);
        var isLed = lead.Length > 1;
        // Who asks again before the next step wants it thought over.
        var mayRepair = !isLed && Memory.PlannedAt < context.Prepared.Step;
        var paths = (mayRepair ? Repaired(request, costmap, lead[0]) : null)
            ?? [.. Paths().Find(request.HeedsUncertainty, last).Select(path => new KeptPath(path, request, costmap))];
        return paths.ConvertAll(kept => CandidateOf(kept.Path) with
        {
            LeavesFollowedPath = last is not null && Leaves(kept.Path, last),
            Kept = isLed ? null : kept,
        });

        AlternativePaths Paths() => new(search, costmap, Memory.Penalty, context.LaserModel, lead, goal)
        {
            HasZones = costmap.Distances != context.Walls,
        };

        PathCandidate CandidateOf(GlobalPath path) => new(context, path, policy);
    }

    /// <summary>The last plan's paths, without those that the robot has left behind.</summary>
    /// <returns>Null if the one that it follows cannot be repaired, so that all must be searched for.</returns>
    private List<KeptPath>? Repaired(PathRequest request, Costmap costmap, Point2 start)
    {
        if (Memory.Kept.FirstOrDefault()?.Repaired(request, costmap, start) is not { } followed)
            return null;
        var others = Memory.Kept.Skip(1).Select(one => one.Repaired(request, costmap, start));
        return [followed, .. others.OfType<KeptPath>()];
    }

    /// <summary>The corners of the shortest way to where the robot is clear of every keep-out zone.</summary>
    /// <param name="within">The distances without those zones.</param>
    private ImmutableArray<Point2> WayOut(Costmap costmap, DistanceField within, Point2 start)
    {
        var leaving = costmap.Among(within);
        search.Reset(leaving, OscillationPenalty.None);
        var points = search.SearchNearest(start, point => costmap.Distances.ClearanceAt(point) >= costmap.MinClearance);
        var path = points is null ? null : leaving.Shortcut(points);
        return path?.Corners ?? throw new NoWayException("the robot is in a keep-out zone, and finds no way out of it");
    }
}
