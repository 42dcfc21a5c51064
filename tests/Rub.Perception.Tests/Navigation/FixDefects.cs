using Rub.Math.Geometry;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Navigation;

/// <summary>Simulated robots with RTK, and what can go wrong with it.</summary>
internal static class FixDefects
{
    public const double Sigma = 0.02;

    /// <param name="name">Among <see cref="InertialScenarios.All"/>.</param>
    public static InertialScenario WithRtk(string name, int seed) =>
        InertialScenarios.All[name](seed) with { FixSigma = Sigma, FixInterval = 0.25, ImuRate = 50, Seconds = 70 };

    public static InertialScenario Jumping(this InertialScenario outing, Point3 jump, double from, double until) =>
        outing with { FixOffset = time => time >= from && time < until ? jump : default };

    /// <summary>A float solution: it states 0.3 m, and is off by 0.45 m in a direction that slowly turns.</summary>
    public static InertialScenario Floating(this InertialScenario outing, double from, double until)
    {
        return outing with
        {
            FixOffset = time => IsFloat(time) ? Rotation3.AboutVertical(0.02 * time) * new Point3(0.45, 0, 0) : default,
            StatedFixSigma = time => IsFloat(time) ? 0.3 : Sigma,
        };

        bool IsFloat(double time) => time >= from && time < until;
    }

    /// <summary>An ordinary receiver: it states a sigma, wanders by as much, and hardly scatters.</summary>
    public static InertialScenario Wandering(this InertialScenario outing, double sigma, double correlationTime) =>
        outing with
        {
            FixOffset = SimulatedPaths.Drift(outing.Seed, sigma, correlationTime, outing.Seconds),
            StatedFixSigma = _ => sigma,
        };

    public static double MissOf(this NavigationEstimate answer, InertialScenario outing) =>
        (answer.Pose.Position - answer.TrueOn(outing).Position).Length;

    /// <summary>Of the final trajectory, in metres.</summary>
    public static double WorstMissOn(this NavigationTestRobot robot, InertialScenario outing) =>
        robot.Trajectory().Zip(robot.Answers, (pose, answer) => (answer with { Pose = pose }).MissOf(outing)).Max();

    public static HealthEntry[] HealthOf(this NavigationTestRobot robot, string sensor) =>
        [.. robot.Current.Health().Where(entry => entry.Sensor == sensor)];

    public static CalibrationEstimate Calibrated(this NavigationTestRobot robot, string name) =>
        robot.Calibration.Single(estimate => estimate.Name == name);

    public static double SigmasFrom(this CalibrationEstimate estimate, double truth) =>
        double.Abs(estimate.Value - truth) / estimate.Sigma;
}
