using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>
/// What leaves a belief before a change. It rests on estimates, which a restart does not repeat to the last digit, so a
/// journal keeps it. Which variables and measurements are held afterwards follows from it alone.
/// </summary>
/// <param name="Horizon">Every pose before this step has now left, or stays as a map pose.</param>
internal sealed record Reduction(int Horizon, ImmutableArray<AnchoredPose> Poses)
{
    public static Reduction None { get; } = new(0, []);

    /// <summary>Landmarks, the variables that belong to the poses' steps, and those of the user's own.</summary>
    public ImmutableArray<Key> Others { get; init; } = [];

    /// <summary>Factors that are folded into marginals though all their variables stay.</summary>
    public ImmutableArray<FactorId> Folded { get; init; } = [];

    /// <summary>The last of <see cref="Poses"/>, if that is one of the <see cref="NonKeyframePoses"/>.</summary>
    public AnchoredPose? NonKeyframe => Poses is [.., var last] && last.Step >= Horizon ? last : null;

    public IEnumerable<Key> Variables => Poses.Select(pose => Key.Pose(pose.Offset.Space, pose.Step)).Concat(Others);

    /// <summary>The variables that belong to the steps of some poses, and so leave with them.</summary>
    public static IEnumerable<Key> StepKeysOf(IEnumerable<Key> poses, Belief belief) =>
        poses.SelectMany(pose => pose.StepKeys).Where(belief.Contains);
}

/// <summary>A reduction that has been made.</summary>
/// <param name="Folded">The measurements that are now in marginals.</param>
/// <param name="Moved">Those that went to an anchor instead, as they are now, rejected ones too.</param>
/// <param name="Forgotten">Rejected factors that can no longer be retested.</param>
internal sealed record ReductionResult(Reduction Reduction, Factor[] Folded, Factor[] Moved, Factor[] Forgotten);
