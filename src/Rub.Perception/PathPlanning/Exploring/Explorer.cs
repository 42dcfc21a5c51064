using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// Proposes the candidates of a robot that explores: the paths to its goal while that is still of use, and otherwise
/// new goals. An instance lasts for one plan.
/// </summary>
internal sealed class Explorer
{
    // Each takes a search of the whole grid.
    private const int MaxWaysBack = 3;

    private readonly PathPlanner planner;
    private readonly ExplorePolicy policy;
    private PlanningContext context;

    private Explorer(PathPlanner planner, ExplorePolicy policy, SlamState prepared, ScanMap map)
    {
        this.planner = planner;
        this.policy = policy;
        var boundary = BoundaryZones.Of(map, policy.Boundary, Memory.Boundary);
        var here = prepared.Pose.AsPose2().Position;
        if (boundary?.Holds(here) == false)
            throw new NoWayException("the robot is outside the boundary; drive it in, or change the boundary");
        context = planner.Update(prepared, map with { Zones = boundary?.Zones ?? map.Zones }, policy.Vehicle);
        Memory = Memory.At(prepared.Step, here, context.Walls.KnownArea) with { Boundary = boundary };
    }

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    private ExplorationMemory Memory
    {
        get => planner.Memory.Exploration;
        set => planner.Memory = planner.Memory with { Exploration = value };
    }

    /// <exception cref="ArgumentException">The robot forgets what it sees, or is lost.</exception>
    public static Proposed Propose(
        PlannerMemory memory, ExplorePolicy policy, SlamState prepared, ScanMap map, bool isLost)
    {
        var retain = prepared.Options.Retain;
        var keepsMap = map.KeepsScans && (retain == Retention.All || retain == Retention.Map || map.Site is not null);
        if (!keepsMap)
            throw new ArgumentException(
                "a robot that explores must keep what it sees: have it retain all or its map, and extend a saved map");
        return PathPlanner.Propose(
            memory, policy, prepared, isLost, planner => new Explorer(planner, policy, prepared, map).Candidates());
    }

    private IReadOnlyList<ICandidate> Candidates()
    {
        if (Memory.Errand is not { } errand)
            return Choose();
        if (policy.GivesUp || Memory.IsStuck)
            Memory = Memory.AfterGivingUp();
        else if (!errand.Patches.IsEmpty && !IsStillUnseen(errand))
            Memory = Memory.Afresh();
        else if (IsAt(errand))
        {
            if (MustTurn(errand))
                return [Turning(errand)];
            Memory = Memory.AfterLooking(context.Pose);
        }
        else if (!IsDueForRethink(errand) && Follow(errand) is { } paths)
            return paths;
        return Choose();
    }

    private bool IsDueForRethink(Errand errand) =>
        !errand.Patches.IsEmpty && Memory.HasNews && Memory.Travel >= Parameters.RethinkTravel;

    private bool IsStillUnseen(Errand errand)
    {
        var left = errand.Patches.Where(patch => FloorGrid.IsUnknown(context.Distances, patch.Point));
        var least = double.Min(Parameters.MinArea, errand.Patches.Sum(patch => patch.Area) / 2);
        return left.Sum(patch => patch.Area) >= least;
    }

    private bool IsAt(Errand errand) =>
        (errand.Goal.Position - context.Pose.Position).Length <= Parameters.GoalTolerance;

    private bool MustTurn(Errand errand) => double.Abs(TurnTo(errand)) > errand.HeadingSlack;

    private double TurnTo(Errand errand) => Angle.Wrap(errand.Goal.Heading - context.Pose.Heading);

    private PathCandidate Turning(Errand errand)
    {
        var turn = policy.Vehicle.Action(new(0, double.Clamp(TurnTo(errand) / policy.Vehicle.MaxTurn, -1, 1)));
        return Staying() with { Actions = [turn] };
    }

    private PathCandidate Staying() =>
        new(context, new([context.Pose.Position, context.Pose.Position]), policy) { Exploration = Memory };

    /// <returns>Null if no path leads there any more.</returns>
    private List<PathCandidate>? Follow(Errand errand)
    {
        var toGoal = policy.Towards(errand);
        // The path was weighed with the goal, so it stays for as long as it is free.
        if (planner.Memory.Kept is [var last, ..])
        {
            context = planner.Mend(context, last.Path);
            if (last.Rejoined(context.Costmap, context.Pose.Position) is { } kept)
                return [new(context, kept.Path, toGoal) { Kept = kept, Exploration = Memory }];
        }
        try
        {
            var paths = planner.Candidates(ref context, toGoal);
            // Its path ends where it fits, which new walls may have moved.
            var hasArrived = paths[0].Path.Length <= Parameters.GoalTolerance;
            if (!hasArrived)
                return paths.ConvertAll(path => path with { Exploration = Memory });
            if (MustTurn(errand))
                return [Turning(errand)];
            Memory = Memory.AfterLooking(context.Pose);
        }
        catch (NoWayException)
        {
            // Walls that have come into view explain that. Without any, the same goal would be chosen again.
            if (!Memory.HasNews)
                Memory = Memory.AfterGivingUp();
        }
        return null;
    }

    private List<ICandidate> Choose()
    {
        planner.Memory = planner.Memory.WithoutPaths();
        if (planner.ExitOfKeepOut(context) is { } exit)
            return GoingTo(exit);
        var candidates = Propose(out var survey);
        // A grid that a closure has outdated may not be why the robot stops.
        if (candidates.Count == 0 && planner.FinishRedraw(context) is var mended && !ReferenceEquals(mended, context))
        {
            context = mended;
            candidates = Propose(out survey);
        }
        if (candidates.Count > 0)
            return candidates;
        if (WayBack(survey) is { } back)
            return back;
        if (survey.Roadmap.Count == 1)
            throw new NoWayException("the robot has no room to move");
        if (!IsAtKeyframe() && !survey.HasLookedFrom(context.Pose.Position))
            return [LastLook()];
        Memory = Memory.With(null) with { Frontiers = survey.FrontiersAtEnd };
        return [Staying()];
    }

    private bool IsAtKeyframe() => context.Map.Recent is [.., var newest]
        && (newest.Tracked.Position - context.Map.Tracked.Position).Length <= LaserParameters.Default.RestTranslation;

    /// <summary>
    /// Only keyframes are kept in the map, and the last floor may have come into view since the newest. So the robot
    /// turns on the spot before it stops, which makes one.
    /// </summary>
    private ICandidate LastLook()
    {
        var errand = new Errand(context.Pose * new Pose2(0, 0, double.Pi / 2), [])
        {
            HeadingSlack = LaserModel.MinHeadingSlack,
        };
        return Choice.Taking(Turning(errand), errand, Memory);
    }

    /// <summary>
    /// A gap that the robot only just came through may seem too narrow now, and drift may have drawn a wall across a
    /// door. If that parts it from a frontier, it goes back to where it was, as the path planner knows how to.
    /// </summary>
    /// <returns>Null if it is not cut off, or finds no way back.</returns>
    private List<ICandidate>? WayBack(Survey survey)
    {
        var cutOff = planner.KeyframePositions
            .Where(place => context.Distances.ClearanceAt(place) >= context.Costmap.MinClearance
                && survey.MayStopAt(place)
                && survey.Roadmap.Nearest(place, Parameters.GivenUpRadius) is null
                && !survey.HasLookedFrom(place))
            .ToList();
        var left = survey.Frontiers.Where(frontier => frontier.Unreached == UnreachedReason.NoWay).ToList();
        var places = left.Take(cutOff.Count == 0 ? 0 : MaxWaysBack)
            .Select(frontier => (Frontier: frontier, Place: cutOff.MinBy(place => (place - frontier.Position).Length)))
            .Where(one => IsNearerThanAllOthers(one.Place, one.Frontier.Position))
            .Select(one => one.Place);
        foreach (var place in places)
        {
            try
            {
                return GoingTo(place);
            }
            catch (NoWayException)
            {
                planner.Memory = planner.Memory.WithoutPaths();
            }
        }
        return null;

        bool IsNearerThanAllOthers(Point2 place, Point2 frontier) =>
            planner.KeyframePositions.All(other => (other - frontier).Length >= (place - frontier).Length);
    }

    /// <summary>For a goal that the roadmap has no way to.</summary>
    /// <exception cref="NoWayException">Nor has the path planner.</exception>
    private List<ICandidate> GoingTo(Point2 place)
    {
        var errand = new Errand(new(place.X, place.Y, context.Pose.Heading), []);
        var paths = planner.Candidates(ref context, policy.Towards(errand));
        return paths.ConvertAll(path => Choice.Taking(path, errand with { Length = path.Path.Length }, Memory));
    }

    private List<ICandidate> Propose(out Survey survey)
    {
        survey = new(context, Memory, policy);
        Memory = Memory with { Frontiers = survey.Frontiers };
        var choice = new Choice(context, policy, survey, Memory);
        return policy.Rule == ExplorationRule.Nearest ? NearestRule.Propose(choice) : new BeliefRule(choice).Propose();
    }
}
