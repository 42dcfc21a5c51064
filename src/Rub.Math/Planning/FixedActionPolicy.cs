using Rub.Math.Reuse;

namespace Rub.Math.Planning;

/// <summary>The policy of a robot that has chosen its action already.</summary>
internal sealed record FixedActionPolicy(Motion Action) : IPolicy
{
    public Motion Expected => Action;

    public IReadOnlyList<ICandidate> Propose(SlamState prepared) => [new Chosen(prepared, Action)];

    private sealed record Chosen(SlamState Prepared, Motion Action) : ICandidate
    {
        public EvaluatedAction Evaluate() => new(Phases.Predict(Prepared, Action), 0);
    }
}
