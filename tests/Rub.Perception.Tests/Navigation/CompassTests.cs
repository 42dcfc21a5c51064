using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Compass;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Laser;

namespace Rub.Perception.Tests.Navigation;

public class CompassTests
{
    // Near half a turn, so that readings and errors wrap.
    private const double Offset = 3.1, Sigma = 0.02;

    private static readonly Noise ReadingNoise = Noise.FromSigmas(Sigma);

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void The_Jacobian_is_that_of_central_differences(Space space)
    {
        var random = new Random(1);
        for (var trial = 0; trial < 50; trial++)
        {
            var pose = AnyPose();
            var mount = AnyPose();
            var near = Value.Vector(CompassFactor.HeadingOf(pose.Compose(mount)) + 0.7);
            var factor = new CompassFactor(Key.Pose(space, 0), CompassOffset.Key, near, ReadingNoise) { Mount = mount };

            var check = JacobianCheck.Of(factor, pose, Value.Vector(0.5));

            Assert.True(check.IsRight, check.ToString());
        }

        Value AnyPose()
        {
            var origin = Value.IdentityPose(space);
            return origin.Retract([.. Normal.Samples(random, 0, 0.6).Take(origin.Dimension)]);
        }
    }

    [Fact]
    public void It_keeps_wheels_from_drifting_and_the_answer_is_the_batch_optimum()
    {
        var (frames, truth) = Circles();

        var (alone, _) = Drive(frames.Select(frame => frame with { Readings = [] }));
        var (robot, factors) = Drive(frames);

        var values = robot.Slam.SolveMap().Values;
        var optimum = LevenbergMarquardt.Minimize(factors, values).Values;
        var offset = Assert.Single(robot.Calibration());
        Assert.InRange(HeadingError(alone, truth), 0.3, double.Pi);
        Assert.InRange(HeadingError(robot, truth), 0, 4 * Sigma);
        Assert.Empty(alone.Calibration());
        Assert.Equal("compassOffset", offset.Name);
        Assert.InRange(offset.Sigma, 0, Sigma);
        Assert.InRange(double.Abs(Angle.Wrap(offset.Value - Offset)), 0, 3 * offset.Sigma);
        Assert.All(values, entry => Assert.InRange(entry.Value.DistanceTo(optimum[entry.Key]), 0, 0.01));
    }

    [Theory]
    [InlineData("10")]
    [InlineData("map")]
    public void Poses_that_leave_the_belief_take_nothing_of_the_offset_with_them(string retain)
    {
        var (frames, truth) = Circles();

        var whole = Drive(frames).Robot.Calibration()[0];
        var (robot, _) = Drive(frames, new() { Retain = Retention.Parse(retain) });

        var offset = robot.Calibration()[0];
        Assert.InRange(robot.Slam.Belief.Variables.Count(), 1, frames.Count / 2);
        Assert.InRange(double.Abs(Angle.Wrap(offset.Value - whole.Value)), 0, 0.2 * whole.Sigma);
        Assert.InRange(offset.Sigma / whole.Sigma, 0.99, 1.2);
        Assert.InRange(HeadingError(robot, truth), 0, 4 * Sigma);
    }

    [Fact]
    public void Gating_rejects_a_disturbance_and_counts_it()
    {
        var (frames, truth) = Circles(disturbance: step => step is >= 100 and < 104 ? 1 : 0);

        var robot = Drive(frames, robust: Loss.Of(LossKind.Gated)).Robot.Review();

        Assert.Equal(
            [100, 101, 102, 103], robot.Slam.Outliers.Rejected.Values.Select(factor => factor.Keys[0].Index).Order());
        Assert.InRange(HeadingError(robot, truth), 0, 4 * Sigma);
    }

    [Theory]
    [InlineData("flight from rest", "all")]
    [InlineData("flight from rest", "20")]
    [InlineData("wheels and fixes, from 50 s on", "all")]
    [InlineData("wheels, gyro and fixes", "20")]
    [InlineData("wheels, IMU on its side and fixes", "all")]
    public void The_offset_follows_a_robot_that_finds_its_heading_from_fixes(string name, string retain)
    {
        var scenario = InertialScenarios.All[name](1);
        var log = scenario.ToLog();
        var random = new Random(1);
        var frames = log.Play().Select(step => step.Frame with
        {
            Readings = [Reading(CompassFactor.HeadingOf(scenario.Path(step.Time.Value)), random)],
        });

        var robot = new NavigationTestRobot(
            log.Space, log.Rig, new() { Retain = Retention.Parse(retain) }).Take(frames);

        var offset = Assert.Single(robot.Calibration, estimate => estimate.Name == "compassOffset");
        Assert.InRange(offset.Sigma, 0, 0.03);
        Assert.InRange(double.Abs(Angle.Wrap(offset.Value - Offset)), 0, 4 * offset.Sigma);
        Assert.All(robot.Answers, answer => Assert.InRange(answer.HeadingError(scenario), 0, 5 * answer.HeadingSigma));
    }

    [Fact]
    public void It_works_beside_a_laser_whose_poses_leave()
    {
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(8, 0), new(0, 0)]));
        var random = new Random(1);
        var frames = drive.ToLog().Steps.Select((step, number) =>
            number % 5 == 0
                ? step.Frame with { Readings = [Reading(drive.Path[number].Heading, random)] }
                : step.Frame);

        var robot = new LaserTestRobot().Take(frames);

        var offset = Assert.Single(robot.Robot.Calibration(), estimate => estimate.Name == "compassOffset");
        Assert.InRange(double.Abs(Angle.Wrap(offset.Value - Offset)), 0, 4 * offset.Sigma);
        Assert.InRange(robot.HeldPoses, 1, drive.Path.Count * 2 / 3);
        Assert.InRange(robot.WorstError(drive), 0, 0.08);
    }

    [Theory]
    [InlineData(90)]
    [InlineData(double.NaN)]
    public void A_heading_in_degrees_is_refused(double heading) =>
        Assert.Contains(
            "radians", Assert.Throws<ArgumentException>(() => new CompassReading(heading, ReadingNoise)).Message);

    private static CompassReading Reading(double heading, Random random) =>
        new(Angle.Wrap(Normal.Sample(random, heading + Offset, Sigma)), ReadingNoise);

    private static double HeadingError(Robot robot, Pose2 truth) => robot.Slam.Pose.AngleTo(truth);

    /// <summary>Several laps, on wheels that turn a little too far.</summary>
    private static (List<Frame> Frames, Pose2 Truth) Circles(Func<int, double> disturbance = null)
    {
        var random = new Random(2);
        var truth = new Pose2(1, 2, 0.5);
        var prior = new PriorFactor(Key.Pose(Space.Planar, 0), truth, Noise.Isotropic(3, 0.001));
        List<Frame> frames = [new() { Start = truth, Factors = [prior], Readings = [Reading(truth.Heading, random)] }];
        for (var step = 1; step < 200; step++)
        {
            truth *= new Pose2(0.5, 0, 0.1);
            frames.Add(new()
            {
                Odometry = new(
                    new Pose2(0.5, 0, Normal.Sample(random, 0.104, 0.01)), Noise.FromSigmas(0.02, 0.02, 0.02)),
                Readings = [Reading(truth.Heading + (disturbance?.Invoke(step) ?? 0), random)],
            });
        }
        return (frames, truth);
    }

    private static (Robot Robot, List<Factor> Factors) Drive(
        IEnumerable<Frame> frames, SlamOptions options = null, Loss robust = null)
    {
        var robot = new Robot(new RobotSpec(Space.Planar) { Options = options, Robust = robust });
        List<Factor> factors = [];
        foreach (var frame in frames)
        {
            var output = robot.Step(frame);
            robot = output.Robot;
            factors.AddRange(output.Result.Applied.NewFactors);
        }
        return (robot, factors);
    }
}
