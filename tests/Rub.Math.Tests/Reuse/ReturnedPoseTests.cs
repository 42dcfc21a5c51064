using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Tests.Reuse;

public class ReturnedPoseTests
{
    private const double Rounding = 1e-6;

    // An offset's error is correlated with the map's, and with those at other anchors. No factor that is only added can
    // allow for all of that, so a sigma can be a few percent under the exact one.
    private const double LowestRatio = 0.95;

    [Theory]
    [InlineData(Space.Planar, new[] { 2 })]
    [InlineData(Space.Planar, new[] { 4 })]
    [InlineData(Space.Planar, new[] { 2, 3, 4 })]
    [InlineData(Space.Spatial, new[] { 4 })]
    public void At_a_dock_that_has_left_the_sigma_is_from_the_exact_one_to_twice_that(Space space, int[] dock)
    {
        var twins = AfterOneLap(space);
        Assert.All(dock, step => Assert.False(twins.Reduced.Belief.Contains(twins.Pose(step))));

        for (var step = 0; step < 60; step++)
            twins.Step(0, twins.Closure(dock[step % dock.Length]));

        Assert.InRange(twins.Lowest, 1 - Rounding, 2);
        Assert.InRange(twins.Highest, 1 - Rounding, 2);
        Assert.InRange(twins.LowestOfAll(), LowestRatio, 2);
    }

    [Fact]
    public void Fixes_of_one_pose_that_has_left_say_no_more_of_its_anchor_than_its_offset_allows()
    {
        var twins = AfterOneLap(Space.Planar);

        for (var step = 0; step < 40; step++)
            twins.Step(0, () => [twins.Fix(4)]);

        var anchor = twins.Pose(1);
        var ratio = twins.Reduced.Belief.Covariance(anchor)[0, 0] / twins.Exact.Belief.Covariance(anchor)[0, 0];
        Assert.InRange(ratio, 1, 4);
    }

    [Theory]
    [InlineData(Space.Planar, 2, 0.02, 0.05, 3)]
    [InlineData(Space.Planar, 4, 0.02, 0.01, 2)]
    [InlineData(Space.Planar, 12, 0.02, 0.01, 1)]
    [InlineData(Space.Planar, 15, 0.004, 0.05, 1)]
    [InlineData(Space.Spatial, 5, 0.004, 0.01, 3)]
    public void Random_measurements_of_poses_that_have_left_give_a_sigma_at_most_a_few_percent_under_the_exact(
        Space space, int seed, double odometrySigma, double sigma, int kinds)
    {
        var twins = new RetentionTwins(space, seed, odometrySigma, sigma);
        twins.Drive(RetentionTwins.Lap);

        for (var step = 0; step < 2 * RetentionTwins.Lap; step++)
            twins.Step(1, twins.RandomMeasurements(kinds));

        Assert.InRange(twins.Lowest, LowestRatio, 1 + Rounding);
        Assert.InRange(BeliefSize.Of(twins.Reduced.Belief).Poses, 0, 120);
    }

    [Fact]
    public void A_pose_that_has_returned_leaves_again_with_a_lag_and_is_in_the_trajectory_once()
    {
        var twins = AfterOneLap(Space.Planar);
        var returned = Phases.Amend(twins.Reduced, new() { Added = [twins.Fix(4)] }).Posterior;

        var lagging = Phases.Prepare(Phases.Amend(returned, new() { Retain = Retention.Lag(5) }).Posterior);

        Assert.True(returned.Belief.Contains(twins.Pose(4)));
        Assert.Equal(5, BeliefSize.Of(lagging.Belief).Poses);
        Assert.All(
            twins.Exact.Trajectory().Zip(lagging.Trajectory()),
            pair => Assert.InRange(pair.First.Value.DistanceTo(pair.Second.Value), 0, Rounding));
    }

    private static RetentionTwins AfterOneLap(Space space)
    {
        var twins = new RetentionTwins(space, seed: 1, odometrySigma: 0.02, sigma: 0.02);
        twins.Drive(RetentionTwins.Lap);
        return twins;
    }
}
