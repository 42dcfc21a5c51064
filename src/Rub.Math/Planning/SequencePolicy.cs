using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Math.Planning;

/// <summary>Weighs the caller's own action sequences, one candidate each, in their order.</summary>
internal sealed record SequencePolicy(Goal Goal, Vehicle Vehicle, ImmutableArray<ImmutableArray<Value>> Sequences)
    : GoalPolicy(Goal, Vehicle)
{
    public override void RequireFitting(SlamState prepared)
    {
        base.RequireFitting(prepared);
        var kind = prepared.Pose.Kind;
        var allFit = Sequences.All(actions => !actions.IsEmpty && actions.All(action => action.Kind == kind));
        if (Sequences.IsEmpty || !allFit)
            throw new ArgumentException($"each candidate must be one or more actions, each a {kind}");
    }

    protected override IReadOnlyList<ICandidate> Candidates(SlamState prepared)
    {
        var reach = Sequences.Max(actions => actions.Sum(action => action.Position.Length));
        var lookAhead = new LookAhead(prepared, this, reach, detours: false);
        return [.. Sequences.Select(actions => new Candidate(lookAhead, () => lookAhead.Follow(actions)))];
    }
}
