using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Writers;
using Rub.Perception.FrontEnds;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Formats;
using Rub.Perception.Tests.Laser;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Navigation;

/// <summary>Fixes that drift, and fixes that jump.</summary>
public class FixErrorTests
{
    private const string Mower = "wheels, gyro and fixes", Drone = "flight";

    private static readonly Point3 Jump = new(0.9, -0.8, 0);

    [Theory]
    [InlineData("all", 0.25)]
    [InlineData("all", 1)]
    [InlineData("all", 0.02)]
    [InlineData("20", 0.25)]
    [InlineData("map", 0.25)]
    public void A_float_solution_does_not_pull_the_robot_along(string retain, double interval)
    {
        var outing = (FixDefects.WithRtk(Mower, 1) with { FixInterval = interval }).Floating(35, 60);

        var robot = Through(outing, retain);

        var entry = Assert.Single(robot.HealthOf("fixes"));
        Assert.Equal(("drifting", true), (entry.Problem, entry.IsOver));
        Assert.InRange(robot.WorstMissOn(outing), 0, retain == "all" ? 0.2 : 0.3);
    }

    [Fact]
    public void A_receiver_that_wanders_leaves_the_robot_no_surer_than_it_is_right()
    {
        var outings = Enumerable.Range(1, 5).Select(seed => FixDefects.WithRtk(Mower, seed).Wandering(1.5, 100));

        var misses = outings.Select(outing => Through(outing).Answers[^1].PositionError(outing)).ToList();
        var asWhite = outings.Select(outing => Uncalibrated(outing).Answers[^1].PositionError(outing)).ToList();

        Assert.InRange(misses.Max(), 0, 4);
        Assert.InRange(asWhite.Average(), 5, double.MaxValue);
    }

    [SkippableFact]
    public void Drawn_drifts_and_jumps_are_within_three_sigmas_on_nineteen_robots_in_twenty()
    {
        LongTests.Require();
        var random = new Random(1);
        List<double> drifts = [], jumps = [];
        foreach (var seed in Enumerable.Range(1, 20))
        {
            var sound = FixDefects.WithRtk(seed % 4 == 0 ? Drone : Mower, seed);
            var wandering = sound.Wandering(0.3 + 2 * random.NextDouble(), 30 + 170 * random.NextDouble());
            var jump = Rotation3.AboutVertical(seed) * new Point3(0.6 + 3 * random.NextDouble(), 0, 0);
            drifts.Add(WorstSigmas(Through(wandering), "fixDrift", wandering.FixOffset(sound.Seconds)));
            jumps.Add(WorstSigmas(Through(sound.Jumping(jump, 40, 43 + 15 * random.NextDouble())), "fixJump", jump));
        }

        Assert.InRange(drifts.Count(sigmas => sigmas <= 3), 19, 20);
        Assert.InRange(jumps.Count(sigmas => sigmas <= 3), 19, 20);

        static double WorstSigmas(NavigationTestRobot robot, string name, Point3 truth) => double.Max(
            robot.Calibrated(name + "X").SigmasFrom(truth.X), robot.Calibrated(name + "Y").SigmasFrom(truth.Y));
    }

    [Theory]
    [InlineData(Mower)]
    [InlineData(Drone)]
    public void White_fixes_get_no_bias(string name)
    {
        var robot = Through(InertialScenarios.All[name](2) with { FixSigma = 0.5 });

        Assert.DoesNotContain(robot.State.Belief.Variables, variable => FixBiases.Includes(variable.Key));
        Assert.Empty(robot.HealthOf("fixes"));
    }

    [Theory]
    [InlineData(Mower, "all", false)]
    [InlineData(Mower, "all", true)]
    [InlineData(Mower, "2", false)]
    [InlineData(Mower, "map", true)]
    [InlineData(Drone, "all", false)]
    [InlineData(Drone, "20", true)]
    public void Fixes_that_jump_and_come_back_are_one_outlier(string name, string retain, bool isGated)
    {
        var outing = FixDefects.WithRtk(name, 3).Jumping(Jump, 40, 52);

        var robot = Through(outing, retain, isGated);

        var entry = Assert.Single(robot.HealthOf("fixes"));
        Assert.Equal(("jumping", true), (entry.Problem, entry.IsOver));
        Assert.Contains("once", entry.Detail, StringComparison.Ordinal);
        Assert.All(robot.Answers.Where(answer => answer.Time > 30), answer =>
            Assert.InRange(answer.MissOf(outing), 0, 0.2));
    }

    [Theory]
    [InlineData(Mower, "all", false, 1)]
    [InlineData(Mower, "all", true, 1)]
    [InlineData(Mower, "20", true, 20)]
    [InlineData(Mower, "map", false, 20)]
    [InlineData(Drone, "all", true, 1)]
    [InlineData(Drone, "20", false, 5)]
    public void Fixes_that_stay_win_in_the_end_and_until_then_the_answer_is_wide(
        string name, string retain, bool isGated, double size)
    {
        // It is the earlier fixes that are wrong.
        var outing = FixDefects.WithRtk(name, 4).Jumping(size * Jump, 0, 35) with { Seconds = 80 };
        var log = LogOf(outing, isGated);
        var robot = new NavigationTestRobot(log.Space, log.Rig, new() { Retain = Retention.Parse(retain) });

        robot.Take(log.Play().Where(step => step.Time < 50).Select(step => step.Frame));
        Assert.False(Assert.Single(robot.HealthOf("fixes")).IsOver);
        robot.Take(log.Play().Where(step => step.Time >= 50).Select(step => step.Frame));

        Assert.True(Assert.Single(robot.HealthOf("fixes")).IsOver);
        Assert.Single(robot.Current.Health());
        Assert.All(robot.Answers.Where(answer => answer.Time is > 36 and < 64), answer =>
            Assert.InRange(answer.PositionError(outing), 0, 5));
        Assert.All(robot.Answers.Where(answer => answer.Time > 67), answer =>
            Assert.InRange(answer.MissOf(outing), 0, 0.1));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Fixes_that_are_far_away_after_an_outage_win(bool isGated)
    {
        var outing = FixDefects.WithRtk(Mower, 5).Jumping(5 * Jump, 0, 40) with
        {
            HasFix = time => time is < 35 or > 45,
            Seconds = 90,
        };

        var robot = Through(outing, isGated: isGated);

        Assert.InRange(robot.Answers[^1].MissOf(outing), 0, 0.1);
    }

    [Theory]
    [InlineData(Mower, false)]
    [InlineData(Mower, true)]
    [InlineData("wheels, IMU on its side and fixes", true)]
    public void Wheels_that_spin_and_fixes_that_jump_are_told_apart(string name, bool isGated)
    {
        var sound = FixDefects.WithRtk(name, 11);
        var backwards = -1.2 / sound.VelocityAt(40).Length * sound.VelocityAt(40);

        AssertNamed(sound.Stuck(40, 8), "spinning");
        AssertNamed(sound.Jumping(backwards, 40, 50), "jumping");

        void AssertNamed(InertialScenario outing, string problem)
        {
            var robot = Through(outing, isGated: isGated);
            Assert.Equal(problem, Assert.Single(robot.Current.Health()).Problem);
            Assert.InRange(robot.Answers[^1].MissOf(outing), 0, 0.1);
            Assert.InRange(robot.WorstMissOn(outing), 0, 0.3);
        }
    }

    [Fact]
    public void Fixes_that_wander_fast_are_taken_as_they_are_stated()
    {
        var robot = Through(FixDefects.WithRtk(Mower, 12).Wandering(2, 100) with { StatedFixSigma = _ => 0.4 });

        // Only the one that showed it keeps its bias.
        Assert.Single(robot.State.Belief.Factors.OfType<PositionFactor>(), fix => fix.Bias is not null);
        Assert.DoesNotContain(robot.Calibration, estimate => estimate.Name == "fixDriftX");
    }

    [Fact]
    public void Fixes_that_come_late_drift_and_jump_as_those_that_do_not()
    {
        var log = FixDefects.WithRtk(Mower, 6).Floating(30, 45).ToLog();
        var jumping = FixDefects.WithRtk(Mower, 6).Jumping(Jump, 40, 50).ToLog();

        Assert.InRange(LateFixes.LargestChange(log, seconds: 2), 0, 0.02);
        Assert.InRange(LateFixes.LargestChange(jumping, seconds: 2), 0, 0.02);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_robot_that_is_saved_and_loaded_meanwhile_goes_on_the_same(bool jumps)
    {
        using var folder = new TempFolder();
        var sound = FixDefects.WithRtk(Mower, 7);
        var log = (jumps ? sound.Jumping(Jump, 40, 55) : sound.Floating(40, 55)).ToLog();
        var robot = new NavigationTestRobot(log.Space, log.Rig);

        robot.Take(log.Play().Where(step => step.Time < 48).Select(step => step.Frame));
        var before = robot.Current;
        RobotFile.Save(before, folder["robot"]);
        robot.Current = RobotFile.Load(folder["robot"]);
        Assert.Equal(before.PoseCovariance()[0, 0], robot.Current.PoseCovariance()[0, 0], 1e-6);
        robot.Take(log.Play().Where(step => step.Time >= 48).Select(step => step.Frame));

        var unbroken = NavigationTestRobot.Through(log);
        Assert.Equal(unbroken.HealthOf("fixes"), robot.HealthOf("fixes"));
        Assert.All(
            robot.Answers.Zip(unbroken.Answers),
            pair => Assert.InRange(pair.First.Pose.DistanceTo(pair.Second.Pose), 0, 0.005));
    }

    [Fact]
    public void A_fix_with_a_bias_is_gated_and_can_be_retracted_by_its_label()
    {
        var log = LogOf(FixDefects.WithRtk(Mower, 8).Floating(30, 70) with { Seconds = 45 }, isGated: true);
        var frames = log.Play().Select(step => step.Frame with
        {
            Fixes = [.. step.Frame.Fixes.Cast<PositionFix>().Select(fix => Marked(fix, step.Time.Value))],
        });
        var robot = new NavigationTestRobot(log.Space, log.Rig).Take(frames);

        // The first came before the drift was known.
        robot.Take(new Frame { AddsNoPose = true, RetractedLabels = ["30.5", "42"] });

        Assert.Equal("40", Assert.Single(robot.State.Rejected).Factor.Label);
        Assert.DoesNotContain(robot.State.Belief.Factors, factor => factor.Label is "30.5" or "42");

        static PositionFix Marked(PositionFix fix, double time) => fix with
        {
            Label = FormattableString.Invariant($"{time}"),
            Position = fix.Position + (time == 40 ? 20 * Jump : default),
        };
    }

    [Theory]
    [InlineData("20")]
    [InlineData("map")]
    public void Biases_leave_the_belief_with_their_poses(string retain)
    {
        var outing = (FixDefects.WithRtk(Mower, 9) with { Seconds = 200, FixInterval = 0.5 }).Wandering(0.3, 100);

        var belief = Through(outing, retain).State.Belief;

        Key[] biases = [.. belief.Variables.Select(variable => variable.Key).Where(FixBiases.Includes)];
        Assert.NotEmpty(biases);
        Assert.All(biases, bias => Assert.True(belief.Contains(Key.Pose(Space.Planar, bias.Index))));
    }

    [Fact]
    public void In_g2o_each_fix_is_written_without_its_bias()
    {
        var outing = (FixDefects.WithRtk("wheels and fixes", 10) with { Antenna = default }).Floating(35, 60);
        var robot = Through(outing);
        var values = robot.State.SolveMap().Values;
        (long, double?)[] poses = [.. robot.Answers.Select((answer, step) => (step, answer.Time))];
        var map = new SlamMap(Space.Planar, poses, SlamMap.Numbered([]), values);

        var factors = G2oWriter.WithoutWheelScales(robot.State.Belief.Factors, values);
        var text = SolvedLog.Written(writer => G2oWriter.Write(writer, map, factors));

        Assert.All(SolvedLog.Of(text).Factors.OfType<PositionFactor>(), fix =>
            Assert.InRange((fix.Measured.Position - values[fix.Keys[0]].Position).Length, 0, 5 * FixDefects.Sigma));
    }

    [Theory]
    [InlineData(false, 0)]
    [InlineData(true, 0)]
    [InlineData(true, 3)]
    public void A_laser_holds_its_path_against_fixes_that_are_off(bool inSavedMap, int lateSteps)
    {
        var drive = new LaserDrive([.. OfficeMap.Path.Take(120)], Seed: 2);
        var datum = new Rub.Math.Navigation.Geodetic(48, 11, 500);
        var spec = new RobotSpec(Space.Planar)
        {
            Rig = new() { Datum = datum },
            Map = inSavedMap ? new(OfficeMap.Map.Scans, datum) : null,
        };
        var robot = new NavigationTestRobot(Space.Planar, null) { Current = new(spec) };
        var frames = drive.ToLog().For(spec).Play().Select((step, number) => step.Frame with
        {
            Time = number * LaserDrive.Interval,
            Fixes = number >= lateSteps && number % 2 == 0 ? [FixAt(number - lateSteps)] : [],
        });

        robot.Take(frames);

        Assert.InRange(robot.State.Pose.DistanceTo(drive.Path[^1]), 0, 0.1);
        Assert.Equal("drifting", Assert.Single(robot.HealthOf("fixes")).Problem);

        GnssFix FixAt(int step)
        {
            var (offset, sigma) = step < 50 ? (0, 0.02) : (0.6, 0.4);
            var place = datum.ToGeodetic(new(drive.Path[step].X + offset, drive.Path[step].Y, 0));
            return new(place, Noise.Isotropic(3, sigma)) { Time = step * LaserDrive.Interval };
        }
    }

    private static SlamLog LogOf(InertialScenario outing, bool isGated) =>
        isGated ? outing.ToLog().WithLoss(Loss.Of(LossKind.Gated)) : outing.ToLog();

    private static NavigationTestRobot Through(InertialScenario outing, string retain = "all", bool isGated = false) =>
        NavigationTestRobot.Through(LogOf(outing, isGated), new() { Retain = Retention.Parse(retain) });

    private static NavigationTestRobot Uncalibrated(InertialScenario outing)
    {
        var log = outing.ToLog();
        var robot = new Robot(new(log.Space) { Rig = log.Rig, Calibrates = false });
        var frames = log.Play().Select(step => step.Frame);
        return new NavigationTestRobot(log.Space, log.Rig) { Current = robot }.Take(frames);
    }
}
