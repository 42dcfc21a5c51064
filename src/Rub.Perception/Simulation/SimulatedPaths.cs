using MathNet.Numerics.Distributions;
using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>Smooth, seeded paths for an <see cref="InertialScenario"/>: each gives the pose at a time.</summary>
internal static class SimulatedPaths
{
    // In seconds: how long a robot takes to get going.
    private const double Starting = 3;

    /// <summary>It sways along and about all three axes, and its IMU is mounted anyhow.</summary>
    public static Func<double, Pose3> Flight(int seed)
    {
        var random = new Random(seed);
        Func<double, double>[] translations = [Wave(random, 8, 0.5), Wave(random, 8, 0.4), Wave(random, 2, 0.6)];
        Func<double, double>[] rotations = [Wave(random, 0.3, 0.9), Wave(random, 0.3, 1.1), Wave(random, 1.5, 0.3)];
        var heading = Rotation3.AboutVertical(double.Tau * random.NextDouble());
        var mount = Rotation3.FromQuaternion(
            random.NextDouble() - 0.5, random.NextDouble() - 0.5, random.NextDouble() - 0.5, random.NextDouble() - 0.5);
        return time => new(
            new(translations[0](time), translations[1](time), translations[2](time)),
            heading * Rotation3.AboutVertical(rotations[2](time))
                * Rotation3.Exp(new(rotations[0](time), rotations[1](time), 0)) * mount);
    }

    /// <summary>Wheels on a figure of eight, some 40 m long, that lies any way round.</summary>
    /// <param name="hills">In metres: their height.</param>
    public static Func<double, Pose3> Drive(int seed, double hills = 0)
    {
        const double Rate = 0.08;
        var random = new Random(seed);
        var heading = Rotation3.AboutVertical(double.Tau * random.NextDouble());
        var first = double.Tau * random.NextDouble();
        return time =>
        {
            var angle = first + Rate * time;
            var position = new Point3(
                20 * double.Sin(angle), 10 * double.Sin(2 * angle), hills * double.Sin(3 * angle));
            var ahead = new Point3(
                20 * double.Cos(angle), 20 * double.Cos(2 * angle), 3 * hills * double.Cos(3 * angle));
            var pitch = Rotation3.Exp(new(0, -double.Asin(ahead.Z / ahead.Length), 0));
            return new(heading * position, heading * Rotation3.AboutVertical(double.Atan2(ahead.Y, ahead.X)) * pitch);
        };
    }

    /// <summary>The same path, for a robot that stands still for so many seconds first.</summary>
    public static Func<double, Pose3> AfterRest(this Func<double, Pose3> path, double seconds) => time =>
    {
        var started = double.Clamp((time - seconds) / Starting, 0, 1);
        return path(Starting * double.Pow(started, 3) * (1 - started / 2) + double.Max(0, time - seconds - Starting));
    };

    /// <summary>The same path, for a robot that is held up. It takes a second to stop, and to start.</summary>
    /// <param name="share">Of its speed: what it keeps meanwhile.</param>
    public static Func<double, Pose3> HeldUp(
        this Func<double, Pose3> path, double from, double seconds, double share = 0)
    {
        return time => path(time - (1 - share) * (Since(time - from) - Since(time - from - seconds)));

        // The integral of a smooth step from 0 to 1.
        static double Since(double time)
        {
            var started = double.Clamp(time, 0, 1);
            return double.Pow(started, 3) * (1 - started / 2) + double.Max(0, time - 1);
        }
    }

    /// <summary>A receiver's drift: a first-order Gauss-Markov process, straight from second to second.</summary>
    /// <param name="correlationTime">In seconds.</param>
    public static Func<double, Point3> Drift(int seed, double sigma, double correlationTime, double seconds)
    {
        var random = new Random(seed);
        var kept = double.Exp(-1 / correlationTime);
        List<Point3> drifts = [sigma * Unit()];
        while (drifts.Count < seconds + 2)
            drifts.Add(kept * drifts[^1] + sigma * double.Sqrt(1 - kept * kept) * Unit());
        return time => drifts[(int)time] + time % 1 * (drifts[(int)time + 1] - drifts[(int)time]);

        Point3 Unit() => new(Normal.Sample(random, 0, 1), Normal.Sample(random, 0, 1), Normal.Sample(random, 0, 1));
    }

    private static Func<double, double> Wave(Random random, double size, double rate)
    {
        var phase = double.Tau * random.NextDouble();
        var own = rate * (0.7 + 0.6 * random.NextDouble());
        return time => size * double.Sin(phase + own * time);
    }
}
