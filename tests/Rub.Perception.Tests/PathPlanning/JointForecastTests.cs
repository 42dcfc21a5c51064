using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.PathPlanning;

namespace Rub.Perception.Tests.PathPlanning;

public sealed class JointForecastTests
{
    private static readonly Pose2 Step = new(1, 0.1, 0.5);
    private static readonly Matrix3 OfStep = Matrix3.Diagonal(0.01, 0.004, 0.001);
    private static readonly Matrix3 OfClosure = Matrix3.Diagonal(4e-4, 1e-4, 1e-5);

    [Fact]
    public void A_forecast_closure_changes_the_robot_and_the_keyframes_as_the_real_one_does()
    {
        var prior = new PriorFactor(KeyOf(0), Pose2.Identity, Noise.FromSigmas(0.01, 0.01, 0.01));
        var first = new Robot(new RobotSpec(Space.Planar)).Step(new() { Start = Pose2.Identity, Factors = [prior] });
        var robot = Driven(first.Robot, steps: 9);
        ImmutableArray<Key> keyframes = [KeyOf(1), KeyOf(6), KeyOf(9)];
        var forecast = new JointForecast(robot.Slam, keyframes);
        var before = forecast.CovarianceOf(KeyOf(6)).TranslationSigma;

        for (var step = 0; step < 3; step++)
            forecast.Move(Step, OfStep);
        forecast.Close(KeyOf(1), OfClosure);

        robot = Driven(robot, steps: 3);
        var offset = robot.Slam.Belief.Estimate(KeyOf(1)).Between(robot.Slam.Pose);
        var closure = new RelativePoseFactor(KeyOf(1), KeyOf(12), offset, PoseUncertainty.NoiseOfCovariance(OfClosure));
        var real = robot.Amend(new() { Added = [closure] }).Robot.Slam.Belief.Covariance([KeyOf(12), .. keyframes]);
        Assert.All(
            real.Cast<double>().Zip(forecast.Matrix(keyframes).Cast<double>()),
            pair => Assert.Equal(pair.First, pair.Second, 1e-9));
        Assert.InRange(forecast.CovarianceOf(KeyOf(6)).TranslationSigma, 0, 0.9 * before);
    }

    private static Key KeyOf(int step) => Key.Pose(Space.Planar, step);

    private static Robot Driven(Robot robot, int steps)
    {
        for (var step = 0; step < steps; step++)
            robot = robot.Step(new() { Odometry = new(Step, PoseUncertainty.NoiseOfCovariance(OfStep)) }).Robot;
        return robot;
    }
}
