using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Proposes the candidates of a robot that has scans: a few paths to its goal. It remembers its grid and how it has
/// fared with the last goal, and can do without either. It is for one thread; its candidates are for any.
/// </summary>
internal sealed class PathPlanner
{
    /// <summary>In metres. The distance field has no clearances for a larger robot.</summary>
    public const double MaxRadius = 1.2;

    private readonly GridAStar search = new();

    // These three are of the last goal.
    private GlobalPath? followed;
    private ClearCostmapRecovery? recovery;
    private OscillationPenalty penalty = new();

    // That of the newest search, which may have been a tight one.
    private Costmap? lastCostmap;

    /// <inheritdoc cref="PathPlanningParameters.DefaultStepLength"/>
    public static double DefaultStepLength => Parameters.DefaultStepLength;

    public PlanningGrid Grid { get; } = new();

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    /// <exception cref="NoWayException">There is none.</exception>
    /// <exception cref="ArgumentException">The vehicle or an action does not fit the robot.</exception>
    public IReadOnlyList<ICandidate> Propose(GoalPolicy policy, SlamState prepared, LaserFrontEnd laser)
    {
        Validate(policy, prepared);
        if (laser.IsLostAt(prepared) == true)
            throw new NoWayException("the robot is lost") { IsLost = true };

        var distances = Grid.Update(prepared, laser);
        var context = new PlanningContext(prepared, laser, distances, Grid.Visited, policy.Vehicle);
        var goal = GoalOf(policy);
        if (recovery is null || (recovery.Goal - goal).Length > Parameters.SamePathTolerance)
        {
            recovery = new(goal);
            penalty = new();
            followed = null;
        }

        try
        {
            return Candidates(context, context.Costmap, policy);
        }
        catch (NoWayException)
        {
            if (!ClearCostmapRecovery.IsCutOff(Grid, context.Costmap, search))
                throw;
            return Recover(context, policy);
        }
    }

    public void NoteChosen(EvaluatedAction best)
    {
        if (best is not EvaluatedPath chosen)
            return;
        if (followed is not null && Leaves(chosen.Path, followed))
            penalty.NoteAbandoned(followed, lastCostmap!);
        followed = chosen.Path;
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

    private static Point2 GoalOf(GoalPolicy policy) => new(policy.Goal.Position.X, policy.Goal.Position.Y);

    private static bool Leaves(GlobalPath path, GlobalPath last)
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

    /// <summary>The robot came from there, so it tries with less margin, and then clears its old route.</summary>
    private IReadOnlyList<ICandidate> Recover(PlanningContext context, GoalPolicy policy)
    {
        try
        {
            return Candidates(context, Costmap.Tight(context.Distances, context.Vehicle.Radius), policy);
        }
        catch (NoWayException)
        {
            var points = recovery!.PointsToClear(Grid, context.Costmap);
            if (points.Count == 0)
                throw;
            var distances = Grid.Clear(points, Parameters.ClearingRadius, context.Prepared, context.Laser);
            var cleared = context with { Distances = distances };
            return Candidates(cleared, cleared.Costmap, policy);
        }
    }

    private IReadOnlyList<ICandidate> Candidates(PlanningContext context, Costmap costmap, GoalPolicy policy)
    {
        var goal = GoalOf(policy);
        lastCostmap = costmap;
        var paths = new AlternativePaths(search, costmap, penalty, context.LaserModel, context.Pose.Position, goal);
        if (policy is SequencePolicy given)
        {
            var continued = paths.Continue(given.Sequences.Select(actions => PointsOf(context.Pose, actions)));
            return [.. continued.Zip(given.Sequences, (path, actions) => CandidateOf(path) with { Actions = actions })];
        }

        var leadsToGoal = followed is not null && (followed.Corners[^1] - goal).Length <= Parameters.SamePathTolerance;
        var last = leadsToGoal ? followed : null;
        return
        [
            .. paths.Find(policy.Objective.HeedsUncertainty, last)
                .Select(path => CandidateOf(path) with { LeavesFollowedPath = last is not null && Leaves(path, last) }),
        ];

        PathCandidate CandidateOf(GlobalPath path) => new(context, path, policy);
    }
}
