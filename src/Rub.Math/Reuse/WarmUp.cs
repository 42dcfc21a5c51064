using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse;

/// <summary>Runs code before step 0, so that no robot waits for the compiler.</summary>
internal static class WarmUp
{
    /// <summary>What an ordinary toy log does not reach: the fall-back on QR, and a clique with very many rows.</summary>
    public static void RarePaths(SlamOptions options, Space space)
    {
        if (options.Method == UpdateMethod.Batch)
            return;
        var origin = Value.IdentityPose(space);
        Noise loose = Noise.Isotropic(origin.Dimension, 1), stiff = Noise.Isotropic(origin.Dimension, 1e-7);
        var state = SlamState.Start(space, options);
        state = Phases.Correct(state, null, new(new(state.NextPoseKey, origin), null, [new PriorFactor(state.NextPoseKey, origin, loose)], [])).Posterior;
        for (var step = 1; step < 30; step++)
        {
            var motion = new Motion(origin, step == 15 ? stiff : loose);
            state = Phases.Prepare(state, motion);
            var next = state.NextPoseKey;
            var closures = Enumerable.Range(0, step % 7 == 0 ? 20 : 0).Select(i => new RelativePoseFactor(Key.Pose(space, i % step), next, origin, loose));
            state = Phases.Correct(state, Phases.Predict(state, motion), new(new(next, origin), motion.ToFactor(state.PoseKey, next), [.. closures], [])).Posterior;
        }
    }
}
