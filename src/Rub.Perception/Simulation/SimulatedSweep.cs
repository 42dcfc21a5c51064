using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>What the beams of one scan truly meet, with the defects of the laser and of its robot.</summary>
internal sealed class SimulatedSweep
{
    /// <summary>Between two steps, in seconds.</summary>
    public const double Interval = 0.25;

    // In metres.
    private const double FollowerRadius = 0.18;

    private readonly LaserScan model;
    private readonly LaserDefects laser;
    private readonly RobotDefects robot;
    private readonly IReadOnlyList<Pose2> path;
    private readonly int step;
    private readonly Disc? follower;

    private SimulatedSweep(LaserScan model, LaserDefects laser, RobotDefects robot, IReadOnlyList<Pose2> path, int step)
    {
        this.model = model with { TimeIncrement = laser.SweepTime / int.Max(1, model.Ranges.Length) };
        this.laser = laser;
        this.robot = robot;
        this.path = path;
        this.step = step;
        follower = robot.Follower is { } distance ? FollowerAt(distance) : null;
    }

    /// <summary>A sweep for each of the robot's lasers.</summary>
    /// <param name="model">The first laser's angles, limits and mount, with as many ranges as it has beams.</param>
    /// <param name="path">The true poses by step, as far as they are known.</param>
    public static IEnumerable<SimulatedSweep> Of(
        LaserScan model, RobotDefects robot, IReadOnlyList<Pose2> path, int step)
    {
        yield return new(model, robot.Laser, robot, path, step);
        if (robot.SecondLaser is { } second)
            yield return new(model with { Mount = second.Mount }, second.Defects, robot, path, step);
    }

    /// <summary>
    /// On the arc between two steps. Before the first the robot stands, and after the last it goes on as it did.
    /// </summary>
    /// <param name="time">In steps.</param>
    public static Pose2 PoseAt(IReadOnlyList<Pose2> path, double time)
    {
        if (time <= 0 || path.Count == 1)
            return path[0];
        var from = int.Min((int)time, path.Count - 2);
        return path[from].Interpolated(path[from + 1], time - from);
    }

    /// <param name="measure">Gives the reading of a beam, by its number.</param>
    public LaserScan ToScan(Func<int, float> measure)
    {
        var isBlind = robot.CarryAt(step) is { IsBlind: true };
        return model with { Ranges = [.. model.Ranges.Select((_, beam) => isBlind ? 0 : measure(beam))] };
    }

    /// <param name="toWall">How far a beam goes along a pose's x axis.</param>
    /// <returns>Infinity if the beam meets nothing.</returns>
    public double TrueRange(int beam, Func<Pose2, double> toWall, double bearingError = 0)
    {
        var stated = model.AngleMin + beam * model.AngleIncrement + bearingError;
        var bearing = laser.IsMirrored ? -stated : stated;
        var turn = new Pose2(0, 0, bearing + laser.Yaw);
        var delay = beam * model.TimeIncrement - laser.ClockOffset;
        var ray = (delay == 0 ? path[step] : PoseAt(path, step + delay / Interval)) * model.Mount * turn;

        var range = double.Min(toWall(ray), RangeToFloor(bearing));
        foreach (var post in robot.Posts)
            range = double.Min(range, post.RangeFrom(model.Mount * turn));
        return follower is { } person ? double.Min(range, person.RangeFrom(ray)) : range;
    }

    private double RangeToFloor(double bearing)
    {
        if (laser.Tilt == 0)
            return double.PositiveInfinity;
        var descent = double.Sin(laser.Tilt) * double.Cos(bearing);
        return descent > 0 ? laser.Height / descent : double.PositiveInfinity;
    }

    /// <returns>Null until the robot has come that far.</returns>
    private Disc? FollowerAt(double distance)
    {
        for (var later = step; later > 0; later--)
        {
            var back = path[later - 1].Position - path[later].Position;
            if (back.Length >= distance)
                return new(path[later].Position + distance / back.Length * back, FollowerRadius);
            distance -= back.Length;
        }
        return null;
    }
}
