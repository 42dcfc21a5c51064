using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Math.Planning;

/// <summary>
/// Searches a tree of motion primitives: ahead, left and right, and in space also up and down. Each first action is a
/// candidate, and each belief in the tree is computed once, from its parent's.
/// </summary>
internal sealed record DiscretePolicy(Goal Goal, Vehicle Vehicle) : GoalPolicy(Goal, Vehicle)
{
    public const int DefaultHorizon = 3, MaxDepth = 6;

    private static readonly Control[] Primitives = [new(1, 0), new(1, 1), new(1, -1), new(1, 0, 1), new(1, 0, -1)];

    public int Horizon
    {
        get;
        init => field = Within(value, 1, MaxDepth, "the discrete planner's horizon");
    } = DefaultHorizon;

    protected override IReadOnlyList<ICandidate> Candidates(SlamState prepared)
    {
        var lookAhead = new LookAhead(prepared, this, Horizon * Vehicle.StepLength, detours: true);
        Value[] actions = [.. Primitives.Take(prepared.Space == Space.Planar ? 3 : 5).Select(lookAhead.Vehicle.Action)];
        return [.. actions.Select(first => new Candidate(lookAhead, () => Best(lookAhead.Belief, first, Horizon)))];

        Rollout Best(LocalBelief parent, Value action, int depth)
        {
            var belief = parent.Copy();
            var cost = lookAhead.Step(belief, action) / Horizon;
            if (depth == 1)
                return new([action], cost, belief.PositionSigma);
            var rest = actions.Select(next => Best(belief, next, depth - 1)).MinBy(plan => plan.Cost);
            return new([action, .. rest.Actions], cost + rest.Cost, rest.PositionSigma);
        }
    }
}
