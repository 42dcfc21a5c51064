using Rub.Math.Factors;

namespace Rub.Math.Reuse;

/// <summary>What was measured at one step, with its association decided.</summary>
/// <param name="Pose">The new pose, where the odometry puts it.</param>
/// <param name="Motion">The odometry from the pose before; null at step 0, or where there is none.</param>
/// <param name="Observations">Every other factor: landmarks, loop closures, priors.</param>
/// <param name="Landmarks">The other variables that enter the belief at this step, with their first estimates.</param>
public sealed record StepFactors(
    Variable Pose, Factor? Motion, ImmutableArray<Factor> Observations, ImmutableArray<Variable> Landmarks)
{
    /// <summary>Factors to take out of the belief, as an earlier <see cref="Correction.Step"/> gave them.</summary>
    public ImmutableArray<Factor> Retracted { get; init; } = [];

    /// <summary>The motion, then the observations.</summary>
    public IEnumerable<Factor> Factors => Motion is null ? Observations : Observations.Prepend(Motion);

    /// <exception cref="ArgumentException">A factor to retract is not in the state's belief.</exception>
    internal Amendment ToAmendment(SlamState state) =>
        new()
        {
            Pose = Pose,
            Motion = Motion,
            Added = Observations,
            Variables = Landmarks,
            Removed = state.IdsOf(Retracted),
        };
}
