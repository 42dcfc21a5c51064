using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser;

namespace Rub.Perception.Wayfinding;

/// <summary>
/// Proposes the candidates of a robot that has scans: a few ways to its goal. It remembers its grid and the last way that was
/// chosen, and can do without either. It is for one thread; its candidates are for any.
/// </summary>
internal sealed class Wayfinder
{
    /// <summary>In metres. The terrain has no clearances for a larger robot.</summary>
    public const double MaxRadius = 1.2;

    /// <summary>In metres, for a robot that does not say.</summary>
    public const double UsualStepLength = 0.25;

    // In metres: a way goes on as the last did if, so far ahead, it is within the other of that.
    private const double Ahead = 2.5, Astray = 1;

    private readonly Roadmap roadmap = new();
    private Way? followed;
    private Doubts? doubts;

    public LiveGrid Grid { get; } = new();

    /// <exception cref="NoWayException">There is none.</exception>
    /// <exception cref="ArgumentException">The vehicle or an action does not fit the robot.</exception>
    public IReadOnlyList<ICandidate> Propose(GoalPolicy policy, SlamState prepared, LaserFrontEnd laser)
    {
        var (vehicle, goal) = (policy.Vehicle, new Point2(policy.Goal.Position.X, policy.Goal.Position.Y));
        policy.RequireFitting(prepared);
        if (vehicle is not { Radius: >= 0 and <= MaxRadius, StepLength: > 0, MaxTurn: > 0 })
            throw new ArgumentException($"a vehicle's radius must be from 0 to {MaxRadius} m, and its step and its turn above 0");
        if (!((goal - prepared.Pose.AsPose2().Position).Length <= Limits.Metres))
            throw new ArgumentException("the goal is too far");
        if (laser.IsLostAt(prepared) == true)
            throw new NoWayException("the robot is lost");

        var now = new Situation(prepared, laser, Grid.Follow(prepared, laser), Grid.Places, vehicle);
        if (doubts is null || (doubts.Goal - goal).Length > Astray)
            doubts = new(goal);
        try
        {
            return Candidates(now, policy, goal);
        }
        catch (NoWayException)
        {
            if (doubts.Spots(Grid, now.Passage, roadmap) is not [_, ..] spots)
                throw;
            return Candidates(now with { Terrain = Grid.Forget(spots, Doubts.Radius, prepared, laser) }, policy, goal);
        }
    }

    public void NoteChosen(EvaluatedAction best) => followed = (best as EvaluatedWay)?.Way ?? followed;

    private IReadOnlyList<ICandidate> Candidates(Situation now, GoalPolicy policy, Point2 goal)
    {
        var search = new Alternatives(roadmap, now.Passage, now.Sight, now.Pose.Position, goal);
        if (policy is SequencePolicy { Sequences: var sequences })
            return
            [
                .. search.Continue(sequences.Select(actions => PointsOf(now.Pose, actions)))
                    .Zip(sequences, (way, actions) => new WayCandidate(now, way, policy) { Actions = actions }),
            ];

        var last = followed is not null && (followed.Corners[^1] - goal).Length <= Astray ? followed : null;
        return
        [
            .. search.Find(policy.Objective.HeedsUncertainty, last)
                .Select(way => new WayCandidate(now, way, policy) { IsChangeOfMind = last is not null && Leaves(way, last) }),
        ];
    }

    private static bool Leaves(Way way, Way last) => way.At(Ahead) is var point && (last.Nearest(point).Point - point).Length > Astray;

    private static Point2[] PointsOf(Pose2 pose, ImmutableArray<Value> actions) =>
        [.. actions.Select(action => (pose *= action.AsPose2()).Position)];
}
