using Rub.Math.Factors;

namespace Rub.Math.Reuse;

/// <summary>What was measured at one step, with its association decided.</summary>
/// <param name="Pose">The new pose, where the odometry puts it.</param>
/// <param name="Motion">The odometry from the pose before; null at step 0, or where there is none.</param>
/// <param name="Observations">Every other factor: landmarks, loop closures, priors.</param>
/// <param name="Landmarks">Those that enter the map at this step, with their first estimates.</param>
public sealed record StepFactors(Variable Pose, Factor? Motion, ImmutableArray<Factor> Observations, ImmutableArray<Variable> Landmarks)
{
    /// <summary>Factors to take out of the belief, as an earlier <see cref="Correction.Step"/> gave them.</summary>
    public ImmutableArray<Factor> Retracted { get; init; } = [];

    /// <summary>Landmarks that leave the map; <see cref="Retracted"/> has all their factors.</summary>
    internal ImmutableArray<Key> Dropped { get; init; } = [];

    /// <summary>The motion, then the observations.</summary>
    public IEnumerable<Factor> Factors => Motion is null ? Observations : Observations.Prepend(Motion);
}
