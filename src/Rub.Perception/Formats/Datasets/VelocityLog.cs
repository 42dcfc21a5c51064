using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Datasets;

/// <summary>
/// A robot's speed and turn rate, each of which holds until the next. Outside the log the robot stands still.
/// </summary>
internal sealed class VelocityLog(IEnumerable<(double Time, double Speed, double TurnRate)> samples)
{
    private readonly (double Time, double Speed, double TurnRate)[] sorted =
        [.. samples.OrderBy(sample => sample.Time)];
    private int current;

    public double Start => sorted[0].Time;

    public double End => sorted[^1].Time;

    /// <summary>The motion between two times. Ask for intervals in order.</summary>
    public Pose2 Integrate(double from, double to)
    {
        var motion = Pose2.Identity;
        for (; current + 1 < sorted.Length && sorted[current].Time < to; current++)
        {
            var (time, speed, turnRate) = sorted[current];
            var duration = double.Min(sorted[current + 1].Time, to) - double.Max(time, from);
            if (duration > 0)
                motion *= Pose2.Exp([speed * duration, 0, turnRate * duration]);
            if (sorted[current + 1].Time > to)
                break;
        }
        return motion;
    }
}
