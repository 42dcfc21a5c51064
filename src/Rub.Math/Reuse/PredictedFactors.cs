using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse;

/// <summary>A prediction's factors, the motion first, indexed by the variable that each ties to the new pose.</summary>
internal sealed class PredictedFactors
{
    private readonly Dictionary<Key, int> firstOn;
    private readonly int[] next;
    private readonly Key pose;

    public PredictedFactors(LinearFactor[] factors, Key newPose)
    {
        (All, pose, next, firstOn) = (factors, newPose, new int[factors.Length], new(factors.Length));
        for (var i = factors.Length - 1; i >= 0; i--)
        {
            next[i] = firstOn.GetValueOrDefault(OtherEnd(factors[i]), -1);
            firstOn[OtherEnd(factors[i])] = i;
        }
    }

    public static PredictedFactors None { get; } = new([], default);

    public LinearFactor[] All { get; }

    /// <summary>The number of one that is not taken yet and has the same variables and whitened Jacobian, or −1.</summary>
    public int Match(LinearFactor real, ReadOnlySpan<bool> taken)
    {
        var candidate = firstOn.TryGetValue(OtherEnd(real), out var first) ? first : -1;
        while (candidate >= 0 && (taken[candidate] || !All[candidate].HasJacobianOf(real)))
            candidate = next[candidate];
        return candidate;
    }

    private Key OtherEnd(LinearFactor factor) => factor.Keys[0] == pose ? factor.Keys[^1] : factor.Keys[0];
}
