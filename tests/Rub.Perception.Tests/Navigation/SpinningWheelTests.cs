using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Persistence;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Navigation;

public class SpinningWheelTests
{
    private const string InThePlane = "wheels, gyro and fixes", InSpace = "wheels, IMU on its side and fixes";

    [Theory]
    [InlineData("wheels and fixes", 0, false)]
    [InlineData(InThePlane, 0, true)]
    [InlineData(InThePlane, 0.5, true)]
    [InlineData(InSpace, 0, true)]
    [InlineData("wheels among surveyed beacons", 0, true)]
    public void Wheels_that_spin_lose_and_keep_their_scale(string name, double share, bool isGated)
    {
        var outing = InertialScenarios.All[name](1).Stuck(from: 60, seconds: 8, share);
        var log = outing.ToLog();

        var robot = NavigationTestRobot.Through(isGated ? log.WithLoss(Loss.Of(LossKind.Gated)) : log);

        Assert.InRange(robot.ErrorOn(outing).Position, 0, 0.08);
        Assert.InRange(robot.State.Rejected.Count(), 0, 4);
        Assert.InRange(robot.Calibration[0].Value, 0.99, 1.01);
        Assert.True(Assert.Single(robot.Health) is { Problem: "spinning", IsOver: true });
    }

    [Fact]
    public void An_IMU_in_space_shows_a_spin_without_fixes()
    {
        var outing = InertialScenarios.All[InSpace](1).Stuck(60, 8) with { HasFix = time => time is < 55 or > 75 };

        var robot = NavigationTestRobot.Through(outing.ToLog());

        // The wheels count 9.6 m too much.
        Assert.InRange(robot.ErrorOn(outing).Position, 0, 0.3);
        Assert.Equal("spinning", Assert.Single(robot.Health).Problem);
    }

    [Fact]
    public void A_gyro_shows_wheels_that_spin_in_a_turn()
    {
        var outing = InertialScenarios.All[InThePlane](1).Stuck(60, 8) with
        {
            WheelSpin = time => (0, time is > 61 and < 68 ? 0.7 : 0),
        };

        var robot = NavigationTestRobot.Through(outing.ToLog());

        Assert.InRange(robot.ErrorOn(outing).Attitude, 0, 0.03);
        Assert.Equal("spinning", Assert.Single(robot.Health).Problem);
    }

    [Theory]
    [InlineData(0.8)]
    [InlineData(5)]
    public void Fixes_that_jump_back_along_the_path_are_no_spin(double metres)
    {
        var outing = InertialScenarios.All[InThePlane](1) with { FixInterval = 0.2, FixSigma = 0.02, Seconds = 70 };
        var jump = outing.Path(50).Rotation * new Point3(-metres, 0, 0);
        var log = outing.ToLog();
        var frames = log.Play().Select(step => step.Time is > 50 and < 60 ? Moved(step.Frame, jump) : step.Frame);

        var robot = new NavigationTestRobot(log.Space, log.Rig).Take(frames);

        Assert.DoesNotContain(robot.Health, entry => entry.Problem == "spinning");
    }

    [Fact]
    public void Smoothed_fixes_that_wander_by_a_few_sigmas_are_no_spin()
    {
        var outing = InertialScenarios.All[InThePlane](1) with { FixSigma = 0.05 };
        var log = outing.ToLog();
        var frames = log.Play().Select(step => Coarse(Moved(step.Frame, LagAt(step.Time.Value))));

        var robot = new NavigationTestRobot(log.Space, log.Rig).Take(frames);

        Assert.DoesNotContain(robot.Health, entry => entry.Problem == "spinning");

        // For four seconds the fixes stand.
        Point3 LagAt(double time) => outing.Path(60).Position - outing.Path(double.Clamp(time, 60, 64)).Position;

        static Frame Coarse(Frame frame) =>
            frame with { Fixes = [.. frame.Fixes.Select(fix => fix with { Noise = Noise.Isotropic(3, 1) })] };
    }

    [Theory]
    [InlineData(InThePlane)]
    [InlineData(InSpace)]
    public void A_robot_that_is_loaded_in_a_spin_goes_on_as_if_it_had_never_stopped(string name)
    {
        var outing = InertialScenarios.All[name](1).Stuck(45, 8) with
        {
            Seconds = 60,
            WheelDistanceScale = 1.07,
            GyroFactor = -1,
        };
        var log = outing.ToLog();
        using var folder = new TempFolder();
        var stuck = Through(new Robot(new RobotSpec(log.Space) { Rig = log.Rig }), time => time < 50);
        RobotFile.Save(stuck, folder["robot"]);

        var loaded = Through(RobotFile.Load(folder["robot"]), time => time >= 50);

        var kept = Through(stuck, time => time >= 50);
        Assert.Contains(stuck.Health(), entry => entry is { Problem: "spinning", IsOver: false });
        Assert.Equal(["distance-scale", "spinning", "reversed"], loaded.Health().Select(entry => entry.Problem));
        Assert.Equal(kept.Calibration()[0].Value, loaded.Calibration()[0].Value, tolerance: 1e-3);
        Assert.InRange(kept.Slam.Pose.DistanceTo(loaded.Slam.Pose), 0, 0.01);

        Robot Through(Robot robot, Predicate<double> takes) => log.Play()
            .Where(step => takes(step.Time.Value))
            .Aggregate(robot, (last, step) => last.Step(step.Frame).Robot);
    }

    [Fact]
    public void The_stored_changes_add_up_to_what_the_robot_remembers()
    {
        var log = (InertialScenarios.All[InThePlane](1).Stuck(45, 8) with { Seconds = 50, GyroFactor = -1 }).ToLog();
        var robot = new Robot(new RobotSpec(log.Space) { Rig = log.Rig });
        var replayed = robot.Perception;
        foreach (var step in log.Play())
        {
            var next = robot.Step(step.Frame).Robot;
            replayed = PerceptionCodec.Apply(
                replayed, PerceptionCodec.Change(robot.Perception, next.Perception), log.Space);
            robot = next;
        }

        Assert.Equal(PerceptionCodec.Whole(robot), PerceptionCodec.Whole(robot.With(replayed)));
        Assert.Equal(robot.Health(), robot.With(replayed).Health());
    }

    private static Frame Moved(Frame frame, Point3 offset) => frame with
    {
        Fixes = [.. frame.Fixes.Cast<PositionFix>().Select(fix => fix with { Position = fix.Position + offset })],
    };
}
