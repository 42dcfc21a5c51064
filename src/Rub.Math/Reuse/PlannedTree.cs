using Rub.Math.Inference.Repair;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse;

/// <summary>The reflections that took some of the predicted factors into R.</summary>
internal readonly record struct PlannedStage(Transformations Transformations, Range Factors);

/// <summary>What a prediction leaves for the update.</summary>
/// <param name="Full">With the motion and the predicted observations.</param>
internal sealed record PlannedTree(BayesTree MotionOnly, BayesTree Full, PredictedFactors Factors)
{
    /// <summary>The tree that absorbed the factors; null if they had to be eliminated.</summary>
    public BayesTree? Start { get; init; }

    /// <summary>From <see cref="Start"/> to <see cref="Full"/>, for the methods that store transformations.</summary>
    public ImmutableArray<PlannedStage> Stages { get; init; } = [];
}
