using Rub.Actors.Storage;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Simulation;

namespace Rub.Host.Tests.Service;

public class RecoveredRobotTests
{
    [Theory]
    [InlineData(LossKind.Gated)]
    [InlineData(LossKind.Cauchy)]
    public void Its_verdicts_are_counted_from_its_first_step(LossKind loss)
    {
        var spec = new RobotSpec(Space.Planar) { Robust = Loss.Of(loss) };
        var robot = StoredRobot.Start(spec);
        var recovery = new RobotRecovery();
        var start = new PriorFactor(Key.Pose(Space.Planar, 0), Pose2.Identity, Noise.Isotropic(3, 0.01));
        Take(new() { Start = Pose2.Identity, Factors = [start] });
        for (var step = 1; step <= 24; step++)
        {
            var fixedAt = new Pose2(step, step == 24 ? 50 : 0, 0);
            Take(new()
            {
                Odometry = new Motion(new Pose2(1, 0, 0), Noise.Isotropic(3, 0.01)),
                Factors = [new PriorFactor(Key.Pose(Space.Planar, step), fixedAt, Noise.Isotropic(3, 0.1))],
            });
        }
        var snapshot = robot.ToSnapshot();

        Assert.Equal(new(23, 1), recovery.Rebuild().Inliers.Fixes);
        Assert.Equal(new(23, 1), snapshot.Restore(spec).Inliers.Fixes);
        snapshot.Verdicts.Clear();
        Assert.InRange(snapshot.Restore(spec).Inliers.Fixes.Accepted, 23, 24);

        void Take(Frame frame)
        {
            (var stored, robot) = new StoredProposal(robot, frame, 0).Record(robot.State.Step(frame));
            recovery.Add(stored);
        }
    }

    [Fact]
    public void A_snapshot_keeps_the_end_of_a_road_which_later_sweeps_move_by_a_hundredth_of_a_sigma_at_most()
    {
        const int Saved = 800;
        Frame[] frames = [.. SyntheticLog.Road(Space.Planar, Saved + 100, seed: 1).Steps.Select(step => step.Frame)];
        var live = frames[..Saved].Aggregate(new Robot(StoredRobot.InService(new(Space.Planar))), Stepped);

        var restored = new StoredRobot(live).ToSnapshot().Restore(live.Spec).State;

        Assert.InRange(restored.Slam.Pose.DistanceTo(live.Slam.Pose), 0, 1e-6);
        live = frames[Saved..].Aggregate(live, Stepped);
        restored = frames[Saved..].Aggregate(restored, Stepped);
        var sigma = double.Sqrt(live.PoseCovariance()[0, 0] + live.PoseCovariance()[1, 1]);
        Assert.InRange(restored.Slam.Pose.DistanceTo(live.Slam.Pose), 0, 0.01 * sigma);

        static Robot Stepped(Robot robot, Frame frame) => robot.Step(frame).Robot;
    }
}
