using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Reduction;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>Chooses what leaves a fixed-lag smoother.</summary>
internal static class FixedLagPolicy
{
    // The oldest pose is at the bottom of the tree, so taking it out eliminates them all again. A long lag lets some
    // gather first.
    private const int ReductionsInLag = 64;

    public static Reduction Choose(SlamState state, int lag, IRetentionHints hints)
    {
        var horizon = int.Min(state.Options.Retain.OldestNamed(state.Step), hints.OldestNeeded(state.Step));
        if (horizon - state.Horizon < int.Max(1, lag / ReductionsInLag))
            return Reduction.None;
        var belief = state.Belief;
        Key[] held = [.. belief.Variables.Select(variable => variable.Key)];
        Key[] poses = [.. held.Where(key => key.IsPose).OrderBy(key => key.Index)];
        Key[] leaving = [.. poses.TakeWhile(pose => pose.Index < horizon)];
        Key[] idle = [.. Unused(belief, held, horizon)];
        Key[] unused = [.. idle.Except(idle.Where(key => key.IsLandmark).TakeLast(hints.SpareLandmarks))];
        return new(horizon, [.. leaving.Select((pose, at) => AnchorTo(belief, pose, poses[at + 1]))])
        {
            Others = [.. Reduction.StepKeysOf(leaving, belief), .. unused, .. Surplus(belief, leaving, unused)],
        };
    }

    private static AnchoredPose AnchorTo(Belief belief, Key pose, Key next)
    {
        var joint = Matrix<double>.Build.DenseOfArray(belief.Covariance(pose, next));
        var size = pose.Dimension;
        var shared = joint.SubMatrix(size, size, 0, size);
        var gain = joint.SubMatrix(size, size, size, size).Solve(shared).Transpose();
        var anchor = belief.Estimate(next);
        var own = TangentMatrices.Symmetric(joint.SubMatrix(0, size, 0, size) - gain * shared);
        return new(pose.Index, next.Index, anchor.Between(belief.Estimate(pose)), own)
        {
            SmootherGain = new(anchor, gain.ToRowMajorArray()),
        };
    }

    /// <summary>
    /// The landmarks of leaving poses that leave with them though they are in use: those that were seen least lately.
    /// </summary>
    private static IEnumerable<Key> Surplus(Belief belief, Key[] leaving, Key[] unused)
    {
        var neighbours = leaving.SelectMany(belief.FactorsOn).SelectMany(factor => factor.Keys);
        Key[] joined = [.. neighbours.Where(key => key.IsLandmark).Except(unused)];
        if (Key.TotalDimension(joined) <= RedundantSightings.MaxLandmarksInMarginal)
            return [];
        var keptCount = RedundantSightings.MaxLandmarksInMarginal / joined[0].Dimension;
        return joined.OrderByDescending(LastSeen).ThenBy(key => key.Index).Skip(keptCount);

        int LastSeen(Key landmark) =>
            belief.FactorsOn(landmark).Max(factor => factor is MarginalFactor ? 0 : factor.NewestStep);
    }

    /// <summary>
    /// The other variables that nothing has measured since the horizon. The last of each of the user's families stays:
    /// it may be a calibration, or the head of a chain.
    /// </summary>
    private static IEnumerable<Key> Unused(Belief belief, Key[] held, int horizon)
    {
        Key[] others = [.. held.Where(key => !key.IsPose && !key.BelongsToStep)];
        if (others.Length == 0)
            return [];
        LinearFactor[] measurements = [.. belief.LinearFactors.Where(factor => factor.Source is not MarginalFactor)];
        var recent = measurements.Where(factor => factor.Source.NewestStep >= horizon);
        var first = recent.Select(factor => factor.Number).DefaultIfEmpty(long.MaxValue).Min();
        var used = measurements.Where(factor => factor.Number >= first && StaysWhole(factor))
            .SelectMany(factor => factor.Keys);
        var last = others.Where(key => !key.IsLandmark)
            .GroupBy(key => key.Family, (_, family) => family.MaxBy(key => key.Index));
        return others.Except(used).Except(last).OrderBy(key => key.Index);

        bool StaysWhole(LinearFactor factor) =>
            factor.Source.NewestStep >= horizon || !Array.Exists(factor.Keys, key => key.IsPose);
    }
}
