using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Navigation;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>Finds the <see cref="ImuFactor"/>s that a belief still holds.</summary>
internal static class ImuFactors
{
    /// <summary>Those of the last seconds, the newest first.</summary>
    public static IEnumerable<LinearFactor> Latest(SlamState state, double seconds)
    {
        double? newest = null;
        for (var step = state.Step; ; step--)
        {
            if (To(state.Belief, step) is not { Source: ImuFactor factor } held)
                yield break;
            newest ??= factor.Interval.End;
            if (factor.Interval.End <= newest.Value - seconds)
                yield break;
            yield return held;
        }
    }

    public static LinearFactor? To(Belief belief, int step)
    {
        var velocity = KeyFamily.Velocities[step];
        if (!belief.Contains(velocity))
            return null;
        return belief.LinearFactorsOn(velocity)
            .FirstOrDefault(held => held.Source is ImuFactor && held.Keys[^1].Index == step);
    }
}
