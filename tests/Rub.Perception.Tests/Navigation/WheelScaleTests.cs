using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Navigation;

public class WheelScaleTests
{
    private const string InThePlane = "wheels, gyro and fixes", InSpace = "wheels, IMU on its side and fixes";

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void The_Jacobians_are_those_of_central_differences(Space space)
    {
        var random = new Random(1);
        var origin = Value.IdentityPose(space);
        var noise = Noise.Isotropic(origin.Dimension, 0.1);
        for (var trial = 0; trial < 20; trial++)
        {
            RelativePoseFactor odometry = new(Key.Pose(space, 0), Key.Pose(space, 1), AnyPose(), noise);

            var wheels = JacobianCheck.Of(WheelFactor.Of(odometry, 0.3), AnyPose(), Scales(), Scales(), AnyPose());
            var walk = JacobianCheck.Of(WheelScaleWalk.Over(1, 0.5), Scales(), Scales());

            Assert.True(wheels.IsRight, wheels.ToString());
            Assert.True(walk.IsRight, walk.ToString());
        }

        Value AnyPose() => origin.Retract([.. Normal.Samples(random, 0, 0.4).Take(origin.Dimension)]);

        Value Scales() => Value.Vector(Normal.Sample(random, 1, 0.1), Normal.Sample(random, 1, 0.1));
    }

    [Theory]
    [InlineData("wheels and fixes", "all")]
    [InlineData(InThePlane, "10")]
    [InlineData(InThePlane, "map")]
    [InlineData(InSpace, "all")]
    [InlineData("wheels among surveyed beacons", "all")]
    public void Worn_wheels_are_named_and_then_bridge_an_outage(string name, string retain)
    {
        var outing = Worn(name) with { HasFix = time => time < 85 };

        var robot = NavigationTestRobot.Through(outing.ToLog(), new() { Retain = Retention.Parse(retain) });

        Assert.True(IsWithinThreeSigmas(robot, outing));
        Assert.Equal(["distance-scale", "turn-scale"], robot.Health.Select(entry => entry.Problem));
        // As counted, it would end several metres off.
        Assert.InRange((robot.State.Pose.Position - outing.Path(outing.Seconds).Position).Length, 0, 1);
        Assert.InRange(robot.Answers[^1].PositionError(outing), 0, 4);
    }

    [Theory]
    [InlineData(0.02, true)]
    [InlineData(1.5, false)]
    public void Only_fine_fixes_name_an_error_that_coarse_ones_could_cause(double sigma, bool isNamed)
    {
        var outing = InertialScenarios.All[InThePlane](1) with { WheelDistanceScale = 1.055, FixSigma = sigma };

        var robot = NavigationTestRobot.Through(outing.ToLog());

        Assert.True(robot.Calibration[0].DiffersFrom(1, 0.04));
        Assert.Equal(isNamed, robot.Health.Any(entry => entry.Problem == "distance-scale"));
    }

    [Fact]
    public void Beacons_that_are_not_surveyed_show_the_scales()
    {
        var outing = Worn("wheels among surveyed beacons") with { Surveyed = [] };

        var robot = NavigationTestRobot.Through(outing.ToLog());

        Assert.True(IsWithinThreeSigmas(robot, outing));
        Assert.InRange(robot.Calibration[0].Sigma, 0, 0.01);
    }

    [Fact]
    public void Wheels_alone_keep_their_prior_and_their_own_path()
    {
        var outing = Worn("wheels and fixes") with { FixInterval = null };

        var robot = NavigationTestRobot.Through(outing.ToLog());

        Assert.All(robot.Calibration, scale => Assert.Equal(1, scale.Value, tolerance: 1e-6));
        Assert.InRange(robot.Calibration[0].Sigma, 0.05, 0.051);
        Assert.Empty(robot.Health);
        Assert.InRange(robot.Trajectory()[^1].DistanceTo(outing.Wheels().Last().Pose), 0, 1e-6);
    }

    [Fact]
    public void The_planner_predicts_the_scaled_motion()
    {
        var answers = NavigationTestRobot.Through(Worn("wheels and fixes").ToLog()).Answers;

        Assert.All(answers.TakeLast(100), answer => Assert.Equal(CacheOutcome.Exact, answer.Report.Cache));
    }

    [Fact]
    public void A_robot_that_does_not_calibrate_has_no_scales()
    {
        var log = Worn(InThePlane).ToLog();
        var start = new Robot(new RobotSpec(log.Space) { Rig = log.Rig, Calibrates = false });

        var robot = log.Play().Aggregate(start, (last, step) => last.Step(step.Frame).Robot);

        Assert.Empty(robot.Calibration());
        Assert.Empty(robot.Health());
    }

    [SkippableTheory]
    [InlineData("wheels and fixes")]
    [InlineData(InThePlane)]
    [InlineData(InSpace)]
    [InlineData("wheels among surveyed beacons")]
    public void Of_twenty_robots_with_drawn_defects_nineteen_know_their_scales(string name)
    {
        LongTests.Require();

        var right = Enumerable.Range(1, 20).Select(seed => InertialScenarios.WithDrawnDefects(name, seed))
            .Count(outing => IsWithinThreeSigmas(NavigationTestRobot.Through(outing.ToLog()), outing));

        Assert.InRange(right, 19, 20);
    }

    private static InertialScenario Worn(string name) =>
        InertialScenarios.All[name](1) with { WheelDistanceScale = 1.07, WheelTurnScale = 1.2 };

    private static bool IsWithinThreeSigmas(NavigationTestRobot robot, InertialScenario outing)
    {
        return IsNear("wheelDistanceScale", outing.WheelDistanceScale)
            && IsNear("wheelTurnScale", outing.WheelTurnScale);

        bool IsNear(string name, double truth) =>
            !robot.Calibration.Single(scale => scale.Name == name).DiffersFrom(truth, 0);
    }
}
