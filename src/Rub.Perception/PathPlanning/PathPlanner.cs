using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Proposes the candidates of a robot that has scans: a few ways to its goal. It remembers its grid and how it has
/// fared on the way to the last goal, and can do without either. It is for one thread; its candidates are for any.
/// </summary>
internal sealed class PathPlanner
{
    /// <summary>In metres. The terrain has no clearances for a larger robot.</summary>
    public const double MaxRadius = 1.2;

    /// <summary>In metres, for a robot that does not say.</summary>
    public const double DefaultStepLength = 0.25;

    // In metres: a way goes on as the last did if, so far ahead, it is within the other of that.
    private const double Ahead = 2.5, Astray = 1;

    private readonly GridAStar roadmap = new();

    // These three are of the last goal.
    private GlobalPath? followed;
    private ClearCostmapRecovery? doubts;
    private OscillationPenalty setbacks = new();

    // That of the newest search, which may have been a tight one.
    private Costmap? lastPassage;

    public PlanningGrid Grid { get; } = new();

    /// <exception cref="NoWayException">There is none.</exception>
    /// <exception cref="ArgumentException">The vehicle or an action does not fit the robot.</exception>
    public IReadOnlyList<ICandidate> Propose(GoalPolicy policy, SlamState prepared, LaserFrontEnd laser)
    {
        var vehicle = policy.Vehicle;
        var goal = GoalOf(policy);
        policy.RequireFitting(prepared);
        if (vehicle is not { Radius: >= 0 and <= MaxRadius, StepLength: > 0, MaxTurn: > 0 })
            throw new ArgumentException(
                $"a vehicle's radius must be from 0 to {MaxRadius} m, and its step and its turn above 0");
        if (!((goal - prepared.Pose.AsPose2().Position).Length <= Limits.Metres))
            throw new ArgumentException("the goal is too far");
        if (laser.IsLostAt(prepared) == true)
            throw new NoWayException("the robot is lost") { IsLost = true };

        var now = new PlanningContext(prepared, laser, Grid.Update(prepared, laser), Grid.Visited, vehicle);
        if (doubts is null || (doubts.Goal - goal).Length > Astray)
        {
            doubts = new(goal);
            setbacks = new();
            followed = null;
        }
        try
        {
            return Candidates(now, now.Costmap, policy);
        }
        catch (NoWayException)
        {
            if (!ClearCostmapRecovery.IsCutOff(Grid, now.Costmap, roadmap))
                throw;
            return CandidatesOfCutOff(now, policy, doubts);
        }
    }

    public void NoteChosen(EvaluatedAction best)
    {
        if (best is not EvaluatedPath { Path: var chosen })
            return;
        if (followed is not null && Leaves(chosen, followed))
            setbacks.NoteAbandoned(followed, lastPassage!);
        followed = chosen;
    }

    /// <summary>
    /// The robot came from there, so it tries with less to spare, and then without the walls across its trail.
    /// </summary>
    private IReadOnlyList<ICandidate> CandidatesOfCutOff(
        PlanningContext now, GoalPolicy policy, ClearCostmapRecovery doubting)
    {
        try
        {
            return Candidates(now, Costmap.Tight(now.Distances, now.Vehicle.Radius), policy);
        }
        catch (NoWayException)
        {
            if (doubting.PointsToClear(Grid, now.Costmap) is not [_, ..] spots)
                throw;
            now = now with { Distances = Grid.Clear(spots, ClearCostmapRecovery.Radius, now.Prepared, now.Laser) };
            return Candidates(now, now.Costmap, policy);
        }
    }

    private IReadOnlyList<ICandidate> Candidates(PlanningContext now, Costmap passage, GoalPolicy policy)
    {
        var goal = GoalOf(policy);
        lastPassage = passage;
        var search = new AlternativePaths(roadmap, passage, setbacks, now.LaserModel, now.Pose.Position, goal);
        if (policy is SequencePolicy { Sequences: var sequences })
            return
            [
                .. search.Continue(sequences.Select(actions => PointsOf(now.Pose, actions)))
                    .Zip(sequences, (way, actions) => new PathCandidate(now, way, policy) { Actions = actions }),
            ];

        var last = followed is not null && (followed.Corners[^1] - goal).Length <= Astray ? followed : null;
        return
        [
            .. search.Find(policy.Objective.HeedsUncertainty, last)
                .Select(way =>
                    new PathCandidate(now, way, policy) { LeavesFollowedPath = last is not null && Leaves(way, last) }),
        ];
    }

    private static Point2 GoalOf(GoalPolicy policy) => new(policy.Goal.Position.X, policy.Goal.Position.Y);

    private static bool Leaves(GlobalPath way, GlobalPath last) =>
        way.At(Ahead) is var point && (last.Nearest(point).Point - point).Length > Astray;

    private static Point2[] PointsOf(Pose2 pose, ImmutableArray<Value> actions) =>
        [.. actions.Select(action => (pose *= action.AsPose2()).Position)];
}
