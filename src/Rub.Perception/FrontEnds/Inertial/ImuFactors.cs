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
        for (var step = state.Step; To(state.Belief, step) is { Source: ImuFactor leg } held; step--)
        {
            if (leg.Interval.End <= (newest ??= leg.Interval.End) - seconds)
                yield break;
            yield return held;
        }
    }

    public static LinearFactor? To(Belief belief, int step) =>
        KeyFamily.Velocities[step] is var velocity && belief.Contains(velocity)
            ? belief.LinearFactorsOn(velocity)
                .FirstOrDefault(held => held.Source is ImuFactor && held.Keys[^1].Index == step)
            : null;
}
