using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// The robot's path while a step's scans were taken, seen from the step's pose: arcs from each known pose to the next.
/// The first and the last go on beyond them.
/// </summary>
internal sealed class SweepPath
{
    // A sweep is deskewed along so many straight pieces of the path.
    private const int Chords = 12;

    private readonly Arc[] arcs;

    private SweepPath(Arc[] arcs) => this.arcs = arcs;

    /// <param name="velocity">Ahead, to the left and about the vertical, for each second.</param>
    public static SweepPath Steady(Point3 velocity) => new([new(new(0, Pose2.Identity), velocity)]);

    /// <param name="poses">At least two, by time.</param>
    public static SweepPath Through(IEnumerable<TimedPose> poses) => new(
    [
        .. poses.Zip(
            poses.Skip(1),
            (from, to) => new Arc(from, VelocityOf(from.Pose.Between(to.Pose), to.Seconds - from.Seconds))),
    ]);

    /// <summary>Along each of its arcs.</summary>
    public IEnumerable<Point3> Velocities => arcs.Select(arc => arc.Velocity);

    public static Point3 VelocityOf(in Pose2 motion, double seconds)
    {
        Span<double> twist = stackalloc double[3];
        motion.Log(twist);
        return 1 / seconds * new Point3(twist[0], twist[1], twist[2]);
    }

    /// <param name="seconds">After the step's time.</param>
    public Pose2 At(double seconds)
    {
        var at = arcs.Length - 1;
        while (at > 0 && arcs[at].From.Seconds > seconds)
            at--;
        var (from, velocity) = arcs[at];
        var (x, y, rotation) = (seconds - from.Seconds) * velocity;
        return from.Pose.Retract([x, y, rotation]);
    }

    /// <summary>As seen from its pose so many seconds after the step's time, and timed from then.</summary>
    public SweepPath From(double seconds)
    {
        var start = At(seconds);
        return new(Array.ConvertAll(
            arcs, arc => arc with { From = new(arc.From.Seconds - seconds, start.Between(arc.From.Pose)) }));
    }

    /// <summary>Each return where it is as seen from the step's pose.</summary>
    public Sweep Deskew(LaserScan scan)
    {
        if (scan.IsAtStepTime)
            return Sweep.Of(scan);
        var poses = new FloatPose2[Chords + 1];
        for (var at = 0; at <= Chords; at++)
            poses[at] = new(At(double.Lerp(scan.TimeOf(0), scan.TimeOf(scan.Ranges.Length - 1), (double)at / Chords)));
        return Sweep.Of(scan, poses);
    }

    private readonly record struct Arc(TimedPose From, Point3 Velocity);
}
