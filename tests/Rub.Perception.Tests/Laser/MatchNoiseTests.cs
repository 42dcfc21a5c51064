using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Evaluation;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.Persistence;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Laser;

public sealed class MatchNoiseTests
{
    private static readonly LaserDrive Half = Sound(new(0, 0), new(19, 0), new(20, 2), new(20, 10));

    [Theory]
    [InlineData(0.01)]
    [InlineData(0.03)]
    public void The_sigmas_are_as_wide_as_the_errors(double rangeSigma)
    {
        var nees = Enumerable.Range(1, 4).Average(seed => NeesOf(Half with { Seed = seed, RangeSigma = rangeSigma }));

        Assert.InRange(nees, 0.3, 2);
    }

    [Fact]
    public void A_covariance_on_a_long_lever_still_gives_a_noise()
    {
        var random = new Random(1);
        for (var trial = 0; trial < 100; trial++)
        {
            var lever = new Point3(100 * random.NextDouble(), 100 * random.NextDouble(), 2);
            var covariance = Matrix3.Outer(lever) + PoseUncertainty.Of(1e-4, 1e-5);

            var information = PoseUncertainty.Block(
                PoseUncertainty.NoiseOfCovariance(covariance).Information.AsSpan(), 3, 0);

            Assert.Equal(1, lever.Dot(information * lever), 0.01);
        }
    }

    [Fact]
    public void Along_a_bare_corridor_the_sigma_stays_that_of_the_wheels()
    {
        var corridor = new Building([]).With(-100, -1, 100, -1).With(-100, 1.2, 100, 1.2);
        var drive = Sound(new(0, 0), new(10, 0)) with { World = _ => corridor };

        var covariance = PoseUncertainty.OfNewest(new LaserTestRobot().Take(drive).State);

        // Fifty steps, in each of which the wheels are trusted to 3 cm at best.
        Assert.InRange(double.Sqrt(covariance.X.X), 0.2, 0.4);
        Assert.InRange(double.Sqrt(covariance.Y.Y), 0, 0.02);
    }

    [Fact]
    public void An_error_that_changes_with_the_viewpoint_counts_for_more_than_its_residuals()
    {
        var straight = new LaserTestRobot().Take(Half).Laser.Noise;
        var frames = Half.ToLog().Steps.Select(step => step.Frame with
        {
            Scan = step.Frame.Scan with { Ranges = [.. step.Frame.Scan.Ranges.Select(Bent)] },
        });

        var bent = new LaserTestRobot().Take(frames).Laser.Noise;

        Assert.InRange(straight.Factor / straight.White, 1, 2);
        Assert.True(bent.Factor > 3 * bent.White, $"{bent}");

        static float Bent(float range, int beam) => range * (1 + 0.01f * float.Sin(beam / 20f));
    }

    [Fact]
    public void A_loop_still_closes_after_a_slip_of_many_sigmas()
    {
        var drive = LaserTestRobot.Laps(stride: 0.4).With(RobotDefects.None);
        var frames = drive.ToLog().Steps.Select(step => step.Frame).ToArray();
        var robot = new LaserTestRobot().Take(frames[..62]).Robot;
        // A false motion bends the map by three nominal sigmas of the loop at most, and by dozens of learnt ones.
        var from = robot.Scans.Map.Keyframes[^2];
        var to = robot.Scans.Map.Keyframes[^1];
        var slipped = from.Tracked.Between(to.Tracked) * new Pose2(0, 0, 0.025);
        var noise = Noise.Isotropic(3, 1e-5);
        robot = robot.Amend(new() { Added = [new RelativePoseFactor(At(from.Step), At(to.Step), slipped, noise)] })
            .Robot;
        var farthest = 0.0;

        foreach (var (frame, truth) in frames.Zip(drive.Path).Skip(62))
        {
            robot = robot.Step(frame).Robot;
            farthest = double.Max(farthest, LaserTestRobot.Distance(robot.Slam.Pose.AsPose2(), truth));
        }

        Assert.InRange(farthest, 0.3, 1);
        Assert.InRange(LaserTestRobot.Distance(robot.Slam.Pose.AsPose2(), drive.Path[^1]), 0, 0.05);
        Assert.Empty(robot.Slam.Rejected);
    }

    [Fact]
    public void A_robot_that_was_saved_goes_on_with_the_same_sigmas()
    {
        using var folder = new TempFolder();
        var frames = LaserDrive.Toy().Steps.Select(step => step.Frame).ToArray();
        var robot = new LaserTestRobot().Take(frames[..^4]).Robot;
        RobotFile.Save(robot, folder["robot"]);

        var loaded = Finish(RobotFile.Load(folder["robot"]));

        robot = Finish(robot);
        Assert.Equal(PerceptionCodec.Whole(robot).Laser.MatchNoise, PerceptionCodec.Whole(loaded).Laser.MatchNoise);
        var sigma = PoseUncertainty.OfNewest(robot.Slam).TranslationSigma;
        Assert.Equal(sigma, PoseUncertainty.OfNewest(loaded.Slam).TranslationSigma, 1e-3 * sigma);

        Robot Finish(Robot start) => frames[^4..].Aggregate(start, (before, frame) => before.Step(frame).Robot);
    }

    private static Key At(int step) => Key.Pose(Space.Planar, step);

    private static LaserDrive Sound(params Point2[] corners) =>
        new LaserDrive(LaserDrive.Along(corners)).With(RobotDefects.None);

    /// <summary>The first pose is known exactly, so that all of the covariance is the matches'.</summary>
    private static double NeesOf(LaserDrive drive)
    {
        var robot = new Robot(new RobotSpec(Space.Planar));
        var start = new PriorFactor(At(0), drive.Path[0], Noise.Isotropic(3, 1e-6));
        var sum = 0.0;
        foreach (var (step, truth) in drive.ToLog().Steps.Zip(drive.Path))
        {
            var answer = robot.Step(step.Id == 0 ? step.Frame with { Factors = [start] } : step.Frame);
            robot = answer.Robot;
            sum += Nees.Of(answer.Pose, answer.Covariance, truth);
        }
        return sum / drive.Path.Count;
    }
}
