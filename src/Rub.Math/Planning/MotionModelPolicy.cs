using Rub.Math.Reuse;

namespace Rub.Math.Planning;

/// <summary>
/// The policy of a robot whose next motion follows from its state, as an IMU's does from the velocity and the bias.
/// </summary>
internal sealed record MotionModelPolicy(Func<SlamState, Motion> MotionFrom) : IPolicy
{
    public Motion? Expected => null;

    public IReadOnlyList<ICandidate> Propose(SlamState prepared) => [new Chosen(prepared, MotionFrom)];

    private sealed record Chosen(SlamState Prepared, Func<SlamState, Motion> MotionFrom) : ICandidate
    {
        public EvaluatedAction Evaluate() => new(Phases.Predict(Prepared, MotionFrom(Prepared)), 0);
    }
}
