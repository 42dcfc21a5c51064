using Rub.Math.Geometry;

namespace Rub.Perception.Timing;

/// <summary>The latest odometry, which gives the wheels' pose at any time between two readings.</summary>
internal sealed class WheelPoseBuffer
{
    // In seconds: a pose is taken from one reading this near, and from two that are no further apart than the other.
    private const double MaxOffset = 0.1, MaxGap = 5;

    // In seconds: between the poses of a path, and the least that shows a velocity.
    private const double PathSpacing = 0.04, MinPathSeconds = 0.005;

    // By time.
    private readonly List<WheelReading> readings = [];

    public double Newest => readings.Count == 0 ? double.NegativeInfinity : readings[^1].Time;

    public void Add(WheelReading reading) => readings.Insert(FirstAfter(reading.Time), reading);

    /// <summary>Keeps what is needed for this time and later ones.</summary>
    public void ForgetBefore(double time) => readings.RemoveRange(0, int.Max(0, FirstAfter(time) - 1));

    /// <returns>Null if no reading is near enough.</returns>
    public Pose2? At(double time)
    {
        var next = FirstAfter(time);
        var before = readings.ElementAtOrDefault(next - 1);
        var after = readings.ElementAtOrDefault(next);
        if (before is null || after is null || after.Time - before.Time > MaxGap)
        {
            if (before is not null && time - before.Time <= MaxOffset)
                return before.Pose;
            return after is not null && after.Time - time <= MaxOffset ? after.Pose : null;
        }
        Span<double> arc = stackalloc double[3];
        before.Pose.Between(after.Pose).Log(arc);
        foreach (ref var part in arc)
            part *= (time - before.Time) / (after.Time - before.Time);
        return before.Pose.Retract(arc);
    }

    /// <summary>The path from a time on, for so many seconds or as far as the readings go.</summary>
    public ImmutableArray<TimedPose> PathFrom(double time, double seconds)
    {
        var known = double.Min(seconds, Newest - time);
        if (known < MinPathSeconds || At(time) is not { } start)
            return [];
        var count = (int)double.Ceiling(known / PathSpacing);
        return
        [
            .. from part in Enumerable.Range(1, count)
               let after = known * part / count
               let pose = At(time + after)
               where pose is not null
               select new TimedPose(after, start.Between(pose.Value)),
        ];
    }

    private int FirstAfter(double time) => readings.FindLastIndex(reading => reading.Time <= time) + 1;
}
