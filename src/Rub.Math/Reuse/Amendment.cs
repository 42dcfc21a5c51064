using Rub.Math.Factors;
using Rub.Math.Inference.Reduction;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Reuse;

/// <summary>Gives a factor another noise, and so another weight or loss. It keeps its id.</summary>
public readonly record struct Reweighting(FactorId Id, Noise Noise);

/// <summary>
/// One change to a robot's belief, applied whole or not at all. A step is an amendment that moves the robot.
/// </summary>
public sealed record Amendment
{
    /// <summary>
    /// For a step: the new pose, under <see cref="SlamState.NextPoseKey"/>, where the odometry puts it.
    /// </summary>
    public Variable? Pose { get; init; }

    /// <summary>For a step: the odometry from the pose before, if there is any.</summary>
    public Factor? Motion { get; init; }

    /// <summary>Other new variables, of any family, with their first estimates.</summary>
    public ImmutableArray<Variable> Variables { get; init; } = [];

    /// <summary>Other new factors, on any variables, new or old.</summary>
    public ImmutableArray<Factor> Added { get; init; } = [];

    public ImmutableArray<FactorId> Removed { get; init; } = [];

    public ImmutableArray<Reweighting> Reweighted { get; init; } = [];

    /// <summary>
    /// What the robot retains from now on; null to leave that as it is. What has left does not come back.
    /// </summary>
    public Retention? Retain { get; init; }

    /// <summary>Those of <see cref="Removed"/> that another factor stands in for, so nothing is set free.</summary>
    internal ImmutableHashSet<FactorId> Revised { get; init; } = [];

    /// <summary>Variables that leave the belief; <see cref="Removed"/> has all their factors but marginals.</summary>
    internal ImmutableArray<Key> Dropped { get; init; } = [];

    /// <summary>
    /// For each of <see cref="Dropped"/>, the landmark that it repeats, which replaces it in marginals.
    /// </summary>
    internal ImmutableArray<Key> MergedInto { get; init; } = [];

    /// <summary>Factors that enter the belief under the numbers that they were given when they came.</summary>
    internal ImmutableArray<(long Number, Factor Factor)> Restored { get; init; } = [];

    /// <summary>
    /// New linearisation points for variables of the belief, which are set first: perception has found where the robot
    /// is, or which way it faces, too far from the estimate for iterations to get there.
    /// </summary>
    internal ImmutableArray<Variable> Reinitialized { get; init; } = [];

    /// <summary>Poses that had left the belief, and come back before all else.</summary>
    internal PoseReturns Returns { get; init; } = PoseReturns.None;

    /// <summary>It is settled even by a robot that does not settle its steps.</summary>
    internal bool MustSettle { get; init; }

    /// <summary>The motion, then <see cref="Added"/>.</summary>
    internal IEnumerable<Factor> NewFactors => Motion is null ? Added : Added.Prepend(Motion);

    /// <summary>The pose, then <see cref="Variables"/>.</summary>
    internal IEnumerable<Variable> NewVariables => Pose is { } pose ? Variables.Prepend(pose) : Variables;

    /// <summary>A marginal, once it names none of <see cref="Dropped"/>.</summary>
    internal MarginalFactor Merged(MarginalFactor marginal) =>
        Dropped.Zip(MergedInto).Aggregate(marginal, (merged, pair) => merged.Merged(pair.First, pair.Second));

    /// <summary><see cref="Removed"/>, then the ids in <see cref="Reweighted"/>.</summary>
    /// <exception cref="ArgumentException">On reaching one for the second time.</exception>
    internal IEnumerable<FactorId> ReplacedIds()
    {
        HashSet<FactorId> named = [];
        foreach (var id in Removed.Concat(Reweighted.Select(change => change.Id)))
            yield return named.Add(id) ? id : throw new ArgumentException($"{id} is removed or reweighted twice");
    }
}
