using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Reuse;

/// <summary>Predictions of many sightings, of which some are wrong.</summary>
public class RepairTests
{
    [Theory]
    [MemberData(nameof(Methods.ThatReuse), MemberType = typeof(Methods))]
    public void A_partly_wrong_prediction_is_repaired_without_eliminating_again(UpdateMethod method)
    {
        // So many landmarks in 3D stay leaves, and their rows are folded on the way up.
        foreach (var (space, lift) in new[] { (Space.Planar, true), (Space.Planar, false), (Space.Spatial, true) })
        {
            var robot = AmongLandmarks(space, new() { Method = method, Lift = lift, Settle = false }, count: 36);
            for (var step = 0; step < 4; step++)
            {
                var action = robot.Move();
                robot.Prepare(action);
                var mapped = robot.Mapped.OrderBy(_ => robot.Random.Next()).ToArray();
                var future = Phases.Predict(robot.State, action, mapped[3..].Select(key => robot.Sight(key)), []);
                var found = robot.NewLandmark();
                var odometry = step % 2 == 0 ? action : new(robot.Random.Disturbed(action.Delta, 0.02), action.Noise);
                var seen = mapped[..^7].Append(found.Key).Select(key => robot.Sight(key));

                var report = robot.Correct(future, robot.Step(odometry, seen, found));

                Assert.Equal((7 + step % 2, 4 + step % 2), (report.Removed, report.Added));
                Assert.True(ComesFrom(robot, future));
                robot.AssertExact();
            }
        }
    }

    [Theory]
    [MemberData(nameof(Methods.ThatReuse), MemberType = typeof(Methods))]
    public void A_wrong_factor_that_drowns_the_others_is_not_subtracted(UpdateMethod method)
    {
        foreach (var sigma in (double[])[1e-2, 1e-4, 1e-6, 1e-8])
        {
            var robot = AmongLandmarks(Space.Planar, new() { Method = method, Settle = false }, count: 10);
            var action = robot.Move();
            robot.Prepare(action);
            var stiff = robot.Sight(robot.Mapped[0], Noise.Isotropic(2, sigma));
            var future = Phases.Predict(
                robot.State, action, [stiff, .. robot.Mapped[1..].Select(key => robot.Sight(key))], []);

            robot.Correct(future, robot.Step(action, robot.Mapped[1..].Select(key => robot.Sight(key))));

            robot.AssertExact();
        }
    }

    private static TestRobot AmongLandmarks(Space space, SlamOptions options, int count)
    {
        var robot = new TestRobot(space, options);
        var action = robot.Move();
        var landmarks = Enumerable.Range(0, count).Select(_ => robot.NewLandmark()).ToArray();
        robot.Correct(null, robot.Step(action, landmarks.Select(landmark => robot.Sight(landmark.Key)), landmarks));
        return robot;
    }

    /// <summary>Only a repair builds its cliques after the prediction's, and leaves their marginals stale.</summary>
    private static bool ComesFrom(TestRobot robot, FutureBelief future)
    {
        var planned = (BayesTree)future.Belief;
        var posterior = (BayesTree)robot.State.Belief;
        return posterior.Cliques.Except(planned.Cliques)
            .All(clique => clique.Serial > planned.Root.Serial && clique.Form == MarginalForm.Stale);
    }
}
