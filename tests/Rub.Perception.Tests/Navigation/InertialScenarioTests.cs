using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Navigation;

public class InertialScenarioTests
{
    public static TheoryData<string> Names => [.. InertialScenarios.All.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void A_robot_finds_itself_untold_and_is_never_surer_than_it_is_right(string name)
    {
        var outing = InertialScenarios.All[name](1);

        var robot = NavigationTestRobot.Through(outing.ToLog());

        var (position, attitude) = robot.ErrorOn(outing);
        Assert.InRange(
            position, 0, robot.Answers.TrueForAll(answer => outing.HasFix(answer.Time)) ? 1.5 * outing.FixSigma : 1);
        // A car's gentle turns show an IMU its heading only weakly. Without fixes, an error of scale adds up.
        Assert.InRange(attitude, 0, name is "car without wheels" or "wheels and fixes, from 50 s on" ? 0.1 : 0.06);
        Assert.InRange(robot.Answers[^1].HeadingSigma, 0, 0.2);
        AssertHonest(robot, outing);
    }

    [Theory]
    [InlineData("all")]
    [InlineData("20")]
    public void On_flights_the_covariances_of_pose_and_velocity_fit_the_errors(string retain)
    {
        var options = new SlamOptions { Retain = Retention.Parse(retain) };
        var scores = (
            from outing in Enumerable.Range(1, 10).Select(InertialScenarios.Flight)
            from answer in NavigationTestRobot.Through(outing.ToLog(), options).Answers
            where answer.HeadingSigma < 0.5
            select (Pose: answer.PoseNees(outing), Velocity: answer.VelocityNees(outing))).ToList();

        Assert.InRange(scores.Count, 1000, int.MaxValue);
        Assert.InRange(scores.Average(score => score.Pose), 0.7, 1.5);
        Assert.InRange(scores.Average(score => score.Velocity), 0.7, 1.5);
    }

    [Theory]
    [InlineData("flight, fixes of 2 m at 1 Hz", 18)]
    [InlineData("flight, fixes of 2 m at 1 Hz", 99)]
    [InlineData("wheels among two surveyed beacons", 6)]
    [InlineData("wheels among two surveyed beacons", 35)]
    public void Noise_that_fits_a_tumbling_robot_or_a_mirrored_one_does_not_mislead(string name, int seed)
    {
        var outing = InertialScenarios.All[name](seed);

        AssertHonest(NavigationTestRobot.Through(outing.ToLog()), outing);
    }

    [Fact]
    public void At_rest_the_heading_stays_unknown_and_then_the_biases_are_found()
    {
        var outing = new InertialScenario(SimulatedPaths.Flight(3).AfterRest(120), 180, 3) { ImuRate = 50 };

        var robot = NavigationTestRobot.Through(outing.ToLog());

        var bias = robot.State.Belief.Estimate(robot.State.BiasKey.Value);
        Assert.All(
            robot.Answers.Where(answer => answer.Time < 120), answer => Assert.InRange(answer.HeadingSigma, 1, 3));
        Assert.InRange((bias.Position - outing.Bias.Gyro).Length, 0, 0.003);
        Assert.InRange((new Point3(bias[3], bias[4], bias[5]) - outing.Bias.Accel).Length, 0, 0.1);
    }

    [Fact]
    public void The_samples_are_the_action_whose_belief_is_reused()
    {
        var answers = NavigationTestRobot.Through(InertialScenarios.Flight(1).ToLog()).Answers;

        Assert.All(answers.TakeLast(80), answer => Assert.Equal(CacheOutcome.Exact, answer.Report.Cache));
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(8)]
    public void A_gap_in_the_IMU_is_counted_and_bridged(double seconds)
    {
        var outing = InertialScenarios.Flight(2) with { HasSample = time => time < 25.1 || time > 25.1 + seconds };

        var robot = NavigationTestRobot.Through(outing.ToLog());

        Assert.InRange(robot.Perception.Sensors.Imu.StepsWithGaps, 2 * seconds, 2 * seconds + 2);
        Assert.InRange(robot.ErrorOn(outing).Position, 0, 0.15);
        Assert.InRange(robot.Answers[^1].HeadingError(outing), 0, 0.05);
        AssertHonest(robot, outing);
    }

    [Fact]
    public void An_outage_of_two_minutes_ends_in_one_step()
    {
        var outing = InertialScenarios.Flight(4) with { Seconds = 170, HasFix = time => time is < 30 or > 150 };

        var robot = NavigationTestRobot.Through(outing.ToLog());

        Assert.All(robot.Answers.Where(answer => answer.Time > 150), answer =>
            Assert.InRange((answer.Pose.Position - answer.TrueOn(outing).Position).Length, 0, 0.5));
        Assert.InRange(robot.Answers[^1].HeadingError(outing), 0, 0.05);
    }

    [Theory]
    [InlineData("all")]
    [InlineData("1")]
    public void An_unknown_beacon_waits_until_its_place_is_plain(string retain)
    {
        var outing = InertialScenarios.All["wheels among surveyed beacons"](2);
        var log = outing.ToLog();
        var options = new SlamOptions { Retain = Retention.Parse(retain) };
        var robot = new NavigationTestRobot(log.Space, log.Rig, options);

        robot.Take(log.Steps.Where(step => step.Time < 20).Select(step => step.Frame));
        Assert.Null(robot.Beacon("3"));
        robot.Take(log.Steps.Where(step => step.Time >= 20).Select(step => step.Frame));

        Assert.InRange((robot.Beacon("3").Value - outing.Beacons["3"]).Length, 0, 0.1);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    [InlineData(11)]
    public void Fixes_that_jump_are_rejected_even_at_the_start_and_after_an_outage(int first)
    {
        var outing = InertialScenarios.Flight(5) with { HasFix = time => time is < 30 or >= 40 };
        var log = RobustLog.WithLoss(outing.ToLog(), Loss.Of(LossKind.Graduated));
        double[] jumps = [first / 2.0, 17, 17.5, 40, 47, 55];
        var frames = log.Play().Select(step => jumps.Contains(step.Time.Value) ? Thrown(step.Frame) : step.Frame);

        var robot = new NavigationTestRobot(log.Space, log.Rig).Take(frames);

        Assert.InRange(
            robot.ErrorOn(outing).Position, 0, 1.5 * NavigationTestRobot.Through(log).ErrorOn(outing).Position);
        Assert.Equal(
            jumps, robot.State.Outliers.Rejected.Values.Select(fix => robot.Answers[fix.NewestStep].Time).Order());

        static Frame Thrown(Frame frame) => frame with
        {
            Fixes = [.. frame.Fixes.Cast<PositionFix>()
                .Select(fix => fix with { Position = fix.Position + new Point3(20, -20, 10) })],
        };
    }

    [Theory]
    [InlineData("flight")]
    [InlineData("wheels, gyro and fixes")]
    public void Fixes_that_come_two_seconds_late_give_the_same_trajectory(string name)
    {
        var log = InertialScenarios.All[name](6).ToLog();

        Assert.InRange(LateFixes.LargestChange(log, seconds: 2), 0, 0.01);
    }

    [Fact]
    public void A_map_far_from_its_origin_is_as_exact()
    {
        var near = InertialScenarios.Flight(1);
        var log = near.ToLog();
        var far = new Point3(690_000, 5_330_000, 500);
        var moved = log.Play().Select(step => step.Frame with
        {
            Fixes = [.. step.Frame.Fixes.Cast<PositionFix>().Select(fix => fix with { Position = fix.Position + far })],
        });

        var poses = new NavigationTestRobot(log.Space, log.Rig).Take(moved).Trajectory();

        Assert.All(
            poses.Zip(NavigationTestRobot.Through(log).Trajectory()),
            pair => Assert.InRange((pair.First.Position - far - pair.Second.Position).Length, 0, 1e-3));
    }

    private static void AssertHonest(NavigationTestRobot robot, InertialScenario outing) =>
        Assert.All(robot.Answers, answer =>
        {
            Assert.InRange(answer.HeadingError(outing), 0, 5 * answer.HeadingSigma);
            Assert.InRange(answer.PositionError(outing), 0, 6);
        });
}
