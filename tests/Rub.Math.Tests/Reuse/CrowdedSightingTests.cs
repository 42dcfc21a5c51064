using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Reduction;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Sensors;

namespace Rub.Math.Tests.Reuse;

public class CrowdedSightingTests
{
    private const int Steps = 64;

    private static readonly Noise Odometry = Noise.FromSigmas(0.01, 0.01, 0.001), Seen = Noise.Isotropic(2, 0.05);

    /// <param name="stride">By how many the landmarks in view change at each of the steps that see some.</param>
    [Theory]
    [InlineData(1000, 1, 0, 4)]
    [InlineData(300, 10, 0, 2)]
    [InlineData(300, 1, 300, 6)]
    public void Poses_at_rest_that_see_very_many_landmarks_leave_only_narrow_marginals(
        int inView, int firstStep, int stride, int mapPoses)
    {
        var reduced = Rest(Retention.Map, inView, firstStep, stride);
        var exact = Rest(Retention.All, inView, firstStep, stride).Belief.MarginalCovariances();

        var belief = reduced.Belief;
        var widest = belief.Factors.OfType<MarginalFactor>().Max(marginal => marginal.Columns);
        Assert.InRange(widest, 0, RedundantSightings.MaxLandmarksInMarginal + 12);
        Assert.Equal((32, 0), (reduced.Horizon, reduced.AbandonedReductions));
        Assert.InRange(belief.Variables.Count(held => held.Key.IsPose && held.Key.Index is > 0 and < 32), mapPoses, 6);
        Assert.Equal(inView + 5 * stride, BeliefSize.Of(belief).Landmarks);
        Assert.All(
            belief.MarginalCovariances(),
            held => Assert.InRange(double.Sqrt(held.Value[0, 0] / exact[held.Key][0, 0]), 1 - 1e-6, 2));
    }

    /// <summary>Six steps in a row see landmarks.</summary>
    private static SlamState Rest(Retention retain, int inView, int firstStep, int stride)
    {
        var state = SlamState.Start(Space.Planar, new() { Retain = retain });
        for (var step = 0; step <= Steps; step++)
        {
            var pose = Key.Pose(Space.Planar, step);
            var count = step >= firstStep && step < firstStep + 6 ? inView : 0;
            Variable[] points = [.. Enumerable.Range(int.Max(0, step - firstStep) * stride, count).Select(Landmark)];
            Factor held = step == 0
                ? new PriorFactor(pose, Pose2.Identity, Odometry)
                : new RelativePoseFactor(state.PoseKey, pose, Pose2.Identity, Odometry);
            var sightings = points.Select(point =>
                new LandmarkFactor(pose, point.Key, new(PointModel.Planar, point.Value.Position, Seen)));
            var amendment = new Amendment
            {
                Pose = new(pose, Pose2.Identity),
                Variables = [.. points.Where(point => !state.Belief.Contains(point.Key))],
                Added = [held, .. sightings],
            };
            state = Phases.Amend(Phases.Prepare(state), amendment).Posterior;
        }
        return state;
    }

    private static Variable Landmark(int index) =>
        new(Key.Landmark(Space.Planar, index), new Point2(1 + index % 40 * 0.2, index / 40 * 0.2));
}
