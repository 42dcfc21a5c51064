using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>A fix in the map's frame, as far as the next one is compared with it.</summary>
/// <param name="Position">Without a height, for a robot in the plane.</param>
/// <param name="Antenna">As it was given. It tells one receiver from another.</param>
/// <param name="Moment">The pose that it was attached to, and the fraction of the way to the next.</param>
/// <param name="Arm">From there to the antenna, in that pose's frame.</param>
internal sealed record FixSample(double Time, Point3 Position, Point3 Antenna, Moment Moment, Point3 Arm)
{
    /// <summary>In seconds since the fix before; 0 if the two were not compared.</summary>
    public double Interval { get; init; }

    /// <summary>By this fix and the one before.</summary>
    public Point3 Velocity { get; init; }

    /// <summary>Where the other sensors and the earlier fixes put the antenna.</summary>
    public Point3 ExpectedOn(Timeline timeline)
    {
        var (step, fraction) = Moment;
        var pose = timeline.PoseAt(step);
        var antenna = pose.ToWorld(Arm);
        return fraction == 0 ? antenna : antenna + fraction * (timeline.PoseAt(step + 1).Position - pose.Position);
    }
}
