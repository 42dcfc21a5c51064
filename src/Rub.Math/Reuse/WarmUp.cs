using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Math.Reuse;

/// <summary>Runs code before step 0, so that no robot waits for the compiler.</summary>
internal static class WarmUp
{
    /// <summary>What an ordinary toy log does not reach: every kind of factor, the fall-back on QR, and very many rows at once.</summary>
    public static void RarePaths(SlamOptions options, Space space)
    {
        var origin = Value.IdentityPose(space);
        var loose = Noise.Isotropic(origin.Dimension, 1);
        var stiff = options.Method == UpdateMethod.Batch ? loose : Noise.Isotropic(origin.Dimension, 1e-7);
        var landmark = new Variable(Key.Landmark(space, 0), Value.Point(space, new(1, 1, 5)));
        var state = SlamState.Start(space, options with { Sensor = null });
        Factor[] priors =
        [
            new PriorFactor(state.NextPoseKey, origin, loose),
            new PriorFactor(landmark.Key, landmark.Value, Noise.Isotropic(landmark.Key.Dimension, 1)),
        ];
        state = Phases.Correct(state, null, new(new(state.NextPoseKey, origin), null, [.. priors], [landmark])).Posterior;
        for (var step = 1; step < 30; step++)
        {
            var motion = new Motion(origin, step == 15 ? stiff : loose);
            state = Phases.Prepare(state, motion);
            var next = state.NextPoseKey;
            var closures = Enumerable.Range(0, step % 7 == 0 ? 20 : 0)
                .Select(i => new RelativePoseFactor(Key.Pose(space, i % step), next, origin, loose));
            StepFactors measured =
                new(new(next, origin), motion.ToFactor(state.PoseKey, next), [.. closures, .. EveryKind(next, landmark)], []);
            state = Phases.Correct(state, Phases.Predict(state, motion), measured).Posterior;
        }
        LargeClosures(options, space);
    }

    /// <summary>A straight path that closures bend, by a little and by a lot: each stage of settling but the last.</summary>
    private static void LargeClosures(SlamOptions options, Space space)
    {
        var origin = Value.IdentityPose(space);
        var noise = Noise.Isotropic(origin.Dimension, 0.05);
        var state = SlamState.Start(space, options with { Sensor = null });
        state = Phases.Correct(state, null, new(new(state.NextPoseKey, origin), null, [new PriorFactor(state.NextPoseKey, origin, noise)], []))
            .Posterior;
        var motion = new Motion(Moved(1, 0), noise);
        for (var step = 1; step < 24; step++)
        {
            state = Phases.Prepare(state, motion);
            var next = state.NextPoseKey;
            Factor[] closures = step switch
            {
                12 => [new RelativePoseFactor(Key.Pose(space, 10), next, Moved(2, 0.3), noise)],
                20 => [new RelativePoseFactor(Key.Pose(space, 0), next, Moved(20, 1.5), noise)],
                // Between two old poses, which may lie in different branches of the tree.
                > 20 => [new RelativePoseFactor(Key.Pose(space, step - 19), Key.Pose(space, step - 7), Moved(12, 0.9), noise)],
                _ => [],
            };
            StepFactors measured = new(new(next, state.Pose.Compose(motion.Delta)), motion.ToFactor(state.PoseKey, next), [.. closures], []);
            state = Phases.Correct(state, Phases.Predict(state, motion), measured).Posterior;
        }

        Value Moved(double ahead, double turn) => origin.Retract(space == Space.Planar ? [ahead, 0, turn] : [ahead, 0, 0, 0, 0, turn]);
    }

    private static IEnumerable<Factor> EveryKind(Key pose, Variable landmark)
    {
        ObservationModel[] models = pose.Space == Space.Planar
            ? [PointModel.Planar, RangeBearingModel.Instance]
            : [PointModel.Spatial, new CameraModel(1, 1, 0, 0), new CameraModel(1, 1, 0, 0, Baseline: 1)];
        var robust = Noise.Isotropic(landmark.Key.Dimension, 1).WithLoss(Loss.Of(LossKind.Huber));
        yield return new PositionFactor(pose, Value.Point(pose.Space, default), robust);
        foreach (var model in models)
            yield return new LandmarkFactor(
                pose, landmark.Key, new(model, model.Project(landmark.Value.Position), Noise.Isotropic(model.Dimension, 1)));
    }
}
