using Rub.Math.Factors;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Navigation;

public class ImuClockTests
{
    private const string Name = "imuClockOffset";

    [Theory]
    [InlineData(0.12, "all", false)]
    [InlineData(-0.3, "all", false)]
    [InlineData(0.3, "all", true)]
    [InlineData(0.2, "20", false)]
    [InlineData(-0.15, "map", false)]
    public void Stamps_that_are_off_are_named_and_the_answers_are_on_the_fixes_clock(
        double offset, string retain, bool isGated)
    {
        var outing = Flight(1, offset);
        var log = isGated ? outing.ToLog().WithLoss(Loss.Of(LossKind.Gated)) : outing.ToLog();

        var robot = NavigationTestRobot.Through(log, new() { Retain = Retention.Parse(retain) });

        var entry = Assert.Single(robot.Current.Health());
        var latest = robot.Answers.TakeLast(40).ToList();
        Assert.Equal(("imu", "clock-offset"), (entry.Sensor, entry.Problem));
        Assert.Contains(offset > 0 ? "late" : "early", entry.Detail, StringComparison.Ordinal);
        Assert.InRange(robot.Calibrated(Name).SigmasFrom(offset), 0, 3);
        Assert.InRange(robot.Calibrated(Name).Sigma, 0, 0.02);
        Assert.InRange(latest.Average(answer => answer.PoseNees(outing)), 0, 3);
        Assert.All(latest, answer => Assert.Equal(CacheOutcome.Exact, answer.Report.Cache));
    }

    [SkippableFact]
    public void Drawn_offsets_are_within_three_sigmas_on_nineteen_robots_in_twenty()
    {
        LongTests.Require();
        var random = new Random(1);
        string[] robots = ["flight", "flight from rest", "car without wheels", "wheels, IMU on its side and fixes"];
        var outings = Enumerable.Range(1, 20).Select(seed =>
            FixDefects.WithRtk(robots[seed % 4], seed) with { ImuClockOffset = 0.6 * random.NextDouble() - 0.3 });

        var errors = outings.Select(outing =>
            NavigationTestRobot.Through(outing.ToLog()).Calibrated(Name).SigmasFrom(outing.ImuClockOffset));

        Assert.InRange(errors.Count(sigmas => sigmas <= 3), 19, 20);
    }

    [Fact]
    public void Stamps_that_are_right_are_not_named()
    {
        var robot = NavigationTestRobot.Through(Flight(2, 0).ToLog());

        Assert.Empty(robot.Current.Health());
        Assert.InRange(robot.Calibrated(Name).SigmasFrom(0), 0, 3);
        Assert.InRange(robot.Calibrated(Name).Sigma, 0, 0.03);
    }

    [Theory]
    [InlineData("all")]
    [InlineData("20")]
    public void Most_steps_have_no_offset_until_a_later_trial_finds_that_the_clock_was_reset(string retain)
    {
        var sound = Flight(5, 0) with { Seconds = 120 };
        var late = sound with { ImuClockOffset = 0.15 };
        var log = sound.ToLog();
        var robot = new NavigationTestRobot(log.Space, log.Rig, new() { Retain = Retention.Parse(retain) });

        robot.Take(log.Play().Where(step => step.Time < 60).Select(step => step.Frame));
        var newest = robot.State.Belief.FactorsOn(robot.State.PoseKey).OfType<ImuFactor>().Single();
        Assert.Null(newest.Clock);
        Assert.InRange(robot.Calibrated(Name).SigmasFrom(0), 0, 3);
        robot.Take(late.ToLog().Play().Where(step => step.Time >= 60).Select(step => step.Frame));

        Assert.Equal("clock-offset", Assert.Single(robot.HealthOf("imu")).Problem);
        Assert.InRange(robot.Calibrated(Name).SigmasFrom(0.15), 0, 3);
    }

    [Fact]
    public void At_rest_the_offset_stays_at_its_prior()
    {
        var outing = Flight(3, 0.2) with { Path = SimulatedPaths.Flight(3).AfterRest(100) };

        var offset = NavigationTestRobot.Through(outing.ToLog()).Calibrated(Name);

        Assert.Equal(0, offset.Value, 1e-3);
        Assert.Equal(0.15, offset.Sigma, 1e-3);
    }

    [Fact]
    public void Without_calibration_the_stamps_are_taken_as_they_are()
    {
        var log = Flight(1, 0.12).ToLog();
        var robot = new NavigationTestRobot(log.Space, log.Rig)
        {
            Current = new(new(log.Space) { Rig = log.Rig, Calibrates = false }),
        };

        robot.Take(log.Play().Select(step => step.Frame));

        Assert.Empty(robot.Calibration);
    }

    [Theory]
    [InlineData(0.2, 3)]
    [InlineData(0.2, 40)]
    [InlineData(0, 40)]
    public void A_robot_that_is_saved_and_loaded_goes_on_the_same(double offset, double savedAt)
    {
        using var folder = new TempFolder();
        var log = (Flight(4, offset) with { Seconds = 100 }).ToLog();
        var robot = new NavigationTestRobot(log.Space, log.Rig);

        robot.Take(log.Play().Where(step => step.Time < savedAt).Select(step => step.Frame));
        RobotFile.Save(robot.Current, folder["robot"]);
        robot.Current = RobotFile.Load(folder["robot"]);
        robot.Take(log.Play().Where(step => step.Time >= savedAt).Select(step => step.Frame));

        var unbroken = NavigationTestRobot.Through(log);
        Assert.Equal(unbroken.Calibrated(Name).Value, robot.Calibrated(Name).Value, 1e-3);
        Assert.InRange(robot.State.Pose.DistanceTo(unbroken.State.Pose), 0, 1e-3);
    }

    private static InertialScenario Flight(int seed, double offset) =>
        FixDefects.WithRtk("flight", seed) with { ImuClockOffset = offset, Seconds = 50 };
}
