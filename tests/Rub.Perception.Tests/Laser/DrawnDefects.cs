using Rub.Math.Geometry;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Laser;

/// <summary>Robots whose wheels and laser are off by drawn amounts.</summary>
internal static class DrawnDefects
{
    public static LaserDrive Drive(int seed, int laps = 1)
    {
        var random = new Random(seed);
        var defects = new RobotDefects
        {
            WheelDistanceScale = 1 + Within(0.1),
            WheelTurnScale = 1 + Within(0.3),
            Laser = new()
            {
                Yaw = Within(0.08) + (seed % 4 == 0 ? random.Next(1, 4) * double.Pi / 2 : 0),
                IsMirrored = seed % 5 == 0,
                ClockOffset = Within(0.2),
            },
        };
        return LaserTestRobot.Laps(laps).With(defects) with { Seed = seed };

        double Within(double most) => most * (2 * random.NextDouble() - 1);
    }

    /// <summary>Each estimate less its true value, and its sigma.</summary>
    public static Dictionary<string, (double Error, double Sigma)> Errors(Robot robot, RobotDefects defects)
    {
        Dictionary<string, double> truth = new()
        {
            ["wheelDistanceScale"] = defects.WheelDistanceScale,
            ["wheelTurnScale"] = defects.WheelTurnScale,
            ["wheelVeer"] = 0,
            ["laserYaw"] = defects.Laser.Yaw,
            ["laserClockOffset"] = defects.Laser.ClockOffset,
        };
        var estimates = robot.Calibration().ToDictionary(estimate => estimate.Name);
        return truth.ToDictionary(
            entry => entry.Key,
            entry => (Angle.Wrap(estimates[entry.Key].Value - entry.Value), estimates[entry.Key].Sigma));
    }
}
