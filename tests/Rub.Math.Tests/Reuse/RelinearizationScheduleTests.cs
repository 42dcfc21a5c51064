using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Math.Tests.Reuse;

public class RelinearizationScheduleTests
{
    private static readonly Motion Ahead = new(new Pose2(1, 0, 0), Noise.FromSigmas(0.1, 0.1, 0.001));

    [Theory]
    [InlineData(null, 0.5, 31)]
    [InlineData(null, 1.5, 0)]
    [InlineData(0.1, 0.5, 0)]
    public void
        A_map_is_relinearised_at_once_after_a_large_correction_or_by_a_given_threshold_and_else_a_few_steps_later(
            double? threshold, double correction, int stepsLater)
    {
        var state = SlamState.Start(Space.Planar, new SlamOptions().WithThresholds(threshold, null));
        state = Phases.Amend(state, new()
        {
            Pose = new(state.NextPoseKey, Pose2.Identity),
            Added = [new PriorFactor(state.NextPoseKey, Pose2.Identity, Noise.Isotropic(3, 0.001))],
        }).Posterior;
        while (state.Step < 256)
            state = Step(state);
        var middle = Key.Pose(Space.Planar, 128);

        state = Step(
            state, new PositionFactor(state.NextPoseKey, new Point2(257 + correction, 0), Noise.Isotropic(2, 0.001)));

        for (var step = 0; step < stepsLater; step++)
            state = Step(state);
        Assert.Equal(128, state.Belief.LinearizationPoint(middle).Position.X, 1e-9);
        Assert.Equal(
            128 + correction * 128 / 257, Phases.Prepare(state).Belief.LinearizationPoint(middle).Position.X, 1e-4);
    }

    private static SlamState Step(SlamState state, params Factor[] observations) =>
        Phases.Amend(Phases.Prepare(state), new()
        {
            Pose = new(state.NextPoseKey, state.Pose.Compose(Ahead.Delta)),
            Motion = Ahead.ToFactor(state.PoseKey, state.NextPoseKey),
            Added = [.. observations],
        }).Posterior;
}
