using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// Proposes the candidates of a robot that explores: the paths to its goal while that is still of use, and otherwise
/// new goals. An instance lasts for one plan.
/// </summary>
internal sealed class Explorer
{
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
        else if (!IsStillUnseen(errand))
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

    /// <summary>A laser that does not see all round must be turned to what the robot came for.</summary>
    private bool MustTurn(Errand errand) =>
        !errand.Patches.IsEmpty && double.Abs(TurnTo(errand)) > context.LaserModel.HeadingSlack;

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
        try
        {
            var goal = policy.Goal with { Position = new(errand.Goal.X, errand.Goal.Y, 0) };
            var paths = planner.Candidates(ref context, policy with { Goal = goal });
            // Its path ends where it fits, which new walls may have moved.
            var hasArrived = paths[0].Path.Length <= Parameters.GoalTolerance / 2;
            if (!hasArrived)
                return paths.ConvertAll(path => path with { Exploration = Memory });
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

    private IReadOnlyList<ICandidate> Choose()
    {
        planner.Memory = planner.Memory.WithoutPaths();
        var isNearest = policy.Rule == ExplorationRule.Nearest;
        var candidates = Propose(extendsWalls: !isNearest || Parameters.NearestGuess > 0);
        if (candidates.Count > 0)
            return candidates;
        // Neither a guessed wall nor a grid that a closure has outdated may be why the robot stops.
        context = planner.FinishRedraw(context);
        candidates = Propose(extendsWalls: false);
        if (candidates.Count > 0)
            return candidates;
        Memory = Memory.With(null);
        return [Staying()];
    }

    private List<ICandidate> Propose(bool extendsWalls)
    {
        var isNearest = policy.Rule == ExplorationRule.Nearest;
        var depth = isNearest ? Parameters.ShallowDepth : Parameters.GuessDepth;
        var survey = new Survey(context, Memory, depth, extendsWalls);
        Memory = Memory with { Frontiers = survey.Frontiers };
        var choice = new Choice(context, policy, survey, Memory);
        return isNearest ? NearestRule.Propose(choice) : new BeliefRule(choice).Propose();
    }
}
