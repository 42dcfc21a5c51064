using Rub.Math.Factors;

namespace Rub.Math.Inference;

/// <summary>A change to a belief's graph or ordering.</summary>
internal readonly record struct BeliefEdit()
{
    /// <summary>New variables, and old ones with a new linearisation point.</summary>
    public Variable[] NewPoints { get; init; } = [];

    /// <summary>Variables to delete; <see cref="Removed"/> has all their factors.</summary>
    public Key[] Dropped { get; init; } = [];

    public LinearFactor[] Added { get; init; } = [];

    /// <summary>As the belief holds them.</summary>
    public LinearFactor[] Removed { get; init; } = [];

    /// <summary>
    /// Groups to eliminate last, in this order, each as one clique. A variable that is not reached stays where it is.
    /// </summary>
    public Key[][] Last { get; init; } = [];

    /// <summary>
    /// Variables to eliminate again though nothing else touches them, which lifts those of <see cref="Last"/>.
    /// </summary>
    public Key[] Reached { get; init; } = [];

    /// <summary>
    /// Groups of variables to reach, and to order as if a factor joined each: one that is still to come.
    /// </summary>
    public Key[][] Joined { get; init; } = [];
}
