using Akka.Actor;
using Akka.TestKit.Xunit2;
using Rub.Actors.Embedding;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Planning;
using Rub.Math.Reuse;

namespace Rub.Actors.Tests;

public class EmbeddingTests() : TestKit(RubConfig.WithThreadCount(RubConfig.Defaults))
{
    private static readonly Noise Unit = Noise.Isotropic(3, 1);

    [Fact]
    public async Task A_refused_step_throws_a_public_exception_and_the_next_works()
    {
        await using var robot = new RobotHandle(Sys, Space.Planar);
        await Assert.ThrowsAsync<UnsolvableException>(() => robot.StepAsync(new()));
        await robot.StepAsync(new() { Factors = [new PriorFactor(robot.State.NextPoseKey, new Pose2(1, 2, 0), Unit)] });
        await Assert.ThrowsAsync<ArgumentException>(
            () => robot.StepAsync(new() { Odometry = new(Pose3.Identity, Noise.Isotropic(6, 1)) }));

        var forward = new Motion(new Pose2(1, 0, 0), Unit);
        await robot.IntendAsync(forward);
        var correction = await robot.StepAsync(new() { Odometry = forward });

        Assert.Equal((1, CacheOutcome.Exact), (robot.State.Step, correction.Report.Cache));
        Assert.InRange(robot.State.Pose.DistanceTo(new Pose2(2, 2, 0)), 0, 1e-12);
    }

    [Fact]
    public async Task A_system_that_was_not_set_up_is_told_what_to_call()
    {
        var plain = ActorSystem.Create("plain", "akka.loglevel = OFF");
        Assert.Contains("WithRub", Assert.Throws<ArgumentException>(() => new RobotHandle(plain, Space.Planar)).Message);
        await plain.Terminate();
    }

    [Fact]
    public async Task A_users_objective_decides_the_action_and_its_belief_is_reused()
    {
        await using var robot = new RobotHandle(Sys, Space.Planar);
        await robot.StepAsync(new() { Factors = [new PriorFactor(robot.State.NextPoseKey, Pose2.Identity, Unit)] });
        var toTheLeft = new Goal(new(5, 5, 0));

        var usual = await robot.PlanAsync(toTheLeft, new(Unit));
        var own = await robot.PlanAsync(toTheLeft, new(Unit), new KeepSouth());

        Assert.True(usual.Delta.Position.Y > 0 && own.Delta.Position.Y < 0, $"{usual.Delta}, {own.Delta}");
        Assert.Equal(CacheOutcome.Exact, (await robot.StepAsync(new() { Odometry = own })).Report.Cache);
    }

    private sealed class KeepSouth : IObjective
    {
        public bool HeedsUncertainty => false;

        public double Cost(in Outlook outlook, in Goal goal, Vehicle vehicle) => outlook.Pose.Position.Y;
    }
}
