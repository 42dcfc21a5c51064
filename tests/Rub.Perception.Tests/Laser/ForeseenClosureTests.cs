using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Batch;
using Rub.Math.Reuse;

namespace Rub.Perception.Tests.Laser;

/// <summary>The closures that a search has found are predicted, and the step keeps them.</summary>
public class ForeseenClosureTests
{
    private static readonly List<Frame> Frames =
        [.. LaserTestRobot.Laps(laps: 2, stride: 0.3).ToLog().Steps.Select(step => step.Frame)];

    [Theory]
    [InlineData("all", false)]
    [InlineData("map", false)]
    [InlineData("all", true)]
    public void They_are_kept_and_the_answers_are_those_of_a_robot_that_predicts_nothing(string retain, bool hasFixes)
    {
        var options = new SlamOptions { Retain = Retention.Parse(retain) };
        var ahead = new Robot(new RobotSpec(Space.Planar) { Options = options });
        var behind = ahead;
        var (kept, accepted) = (0, 0);

        foreach (var (step, plain) in Frames.Index())
        {
            // Another factor in the step gives the closures other numbers than were foreseen.
            Factor loose = new PositionFactor(Key.Pose(Space.Planar, step), new Point2(0, 0), Noise.Isotropic(2, 1e4));
            var frame = hasFixes ? plain with { Factors = plain.Factors.Add(loose) } : plain;
            var (taken, other) = (ahead.Prepare().Step(frame), behind.Step(frame));
            (ahead, behind) = (taken.Robot, other.Robot);

            Assert.Equal(0, other.Result.Report.Kept);
            Assert.Equal<FactorId>(other.Result.Ids, taken.Result.Ids);
            Assert.Equal(behind.Slam.Outliers.Unconfirmed, ahead.Slam.Outliers.Unconfirmed);
            Assert.InRange(ahead.Slam.Pose.DistanceTo(behind.Slam.Pose), 0, 1e-4);
            kept += taken.Result.Report.Kept;
            accepted += taken.Result.Applied.Added.Count(factor => factor.IsGated) - taken.Result.Report.Rejected;
        }

        Assert.InRange(accepted, 30, int.MaxValue);
        Assert.Equal(accepted, kept);
        var belief = ahead.Slam.Belief;
        Assert.InRange(Verifier.Compare(belief, belief.Factors, ahead.Slam.PoseKey).Mean, 0, 1e-8);
    }

    [Fact]
    public void A_motion_that_scans_will_give_is_not_predicted_but_its_belief_can_be_read()
    {
        var robot = new LaserTestRobot().Take(Frames[..5]).Robot;
        var action = Frames[5].Odometry;

        var future = Phases.Predict(Phases.Prepare(robot.Slam, action), action);
        var report = robot.Intend(action).Step(Frames[5]).Result.Report;

        Assert.Null(future.Plan);
        Assert.InRange(future.Belief.Estimate(robot.Slam.NextPoseKey).DistanceTo(future.Pose), 0, 1e-3);
        Assert.Equal((CacheOutcome.Nearest, 0, 0), (report.Cache, report.Kept, report.Removed));
    }
}
