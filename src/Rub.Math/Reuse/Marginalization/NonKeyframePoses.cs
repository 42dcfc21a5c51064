using Rub.Math.Factors;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>
/// A pose that is no keyframe was only tracked: its motion from an earlier pose is all that names it. It says nothing
/// of the others, so it leaves as soon as it is not the newest, whatever is retained, and that motion is its offset.
/// </summary>
internal static class NonKeyframePoses
{
    /// <returns>Null unless the pose before the newest is such a one.</returns>
    public static AnchoredPose? Find(SlamState state)
    {
        if (state.Step < 2)
            return null;
        var pose = Key.Pose(state.Space, state.Step - 1);
        if (!state.Belief.Contains(pose))
            return null;
        var factors = state.Belief.FactorsOn(pose).Take(2).ToArray();
        if (factors is not [RelativePoseFactor { Noise.Loss: null, Label: null } motion])
            return null;
        var leadsToPose = motion.To == pose && motion.From.Index < pose.Index;
        // A variable of its step could only leave with it.
        var isAlone = !Array.Exists(pose.StepKeys, state.Belief.Contains);
        return leadsToPose && isAlone ? AnchoredPose.Of(motion) : null;
    }

    /// <summary>The factor that a pose had before it left.</summary>
    public static Factor MotionOf(AnchoredPose pose) => new RelativePoseFactor(
        Key.Pose(pose.Offset.Space, pose.Anchor), Key.Pose(pose.Offset.Space, pose.Step),
        pose.Offset, Noise.FromCovariance(pose.Covariance));

    public static Belief Drop(Belief belief, Key pose, Key[][] order) =>
        belief.Apply(new() { Removed = [.. belief.LinearFactorsOn(pose)], Dropped = [pose], Last = order });
}
