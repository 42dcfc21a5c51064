using Rub.Math.Inference;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>How much a belief holds.</summary>
/// <param name="Factors">With its marginals, and the prior on the first pose.</param>
internal readonly record struct BeliefSize(int Poses, int Landmarks, int Factors)
{
    /// <summary>It walks the whole belief.</summary>
    public static BeliefSize Of(Belief belief) => new(
        belief.Variables.Count(held => held.Key.IsPose),
        belief.Variables.Count(held => held.Key.IsLandmark),
        belief.LinearFactors.Count());
}
