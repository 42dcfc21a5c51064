using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Timing;

namespace Rub.Host.Ros;

/// <summary>A pose by the odometry.</summary>
/// <param name="Epoch">
/// Poses of different epochs have nothing to do with each other: the odometry was reset in between.
/// </param>
internal readonly record struct OdometryPose(Pose2 Pose, int Epoch);

/// <summary>The last seconds of a live robot's odometry, since it last jumped.</summary>
internal sealed class OdometryBuffer
{
    // In seconds: how much is kept, and a step in time, either way, after which anything may have happened.
    private const double KeptSeconds = 10, MaxGapSeconds = 5;

    // In metres and radians, and for each second: no robot that maps with a laser moves further.
    private const double MaxTranslation = 0.5, MaxRotation = 0.5, MaxSpeed = 5, MaxAngularSpeed = 8;

    private WheelPoseBuffer poses = new();
    private WheelReading? last;

    public int Epoch { get; private set; }

    public double Newest => poses.Newest;

    /// <summary>Null before the first pose of an epoch.</summary>
    public OdometryPose? NewestPose => last is null ? null : new(last.Pose, Epoch);

    public void Add(WheelReading reading)
    {
        if (last is not null && Jumps(last, reading))
            Reset();
        // A clock that stands would fill the buffer.
        if (reading.Time != poses.Newest)
            poses.Add(reading);
        poses.ForgetBefore(poses.Newest - KeptSeconds);
        last = reading;
    }

    /// <summary>What follows has nothing to do with what it has had.</summary>
    public void Reset()
    {
        poses = new();
        last = null;
        Epoch++;
    }

    public OdometryPose? At(double time) => poses.At(time) is { } pose ? new(pose, Epoch) : null;

    /// <inheritdoc cref="WheelPoseBuffer.PathFrom"/>
    public ImmutableArray<TimedPose> PathFrom(double time, double seconds) => poses.PathFrom(time, seconds);

    private static bool Jumps(WheelReading from, WheelReading to)
    {
        var seconds = double.Abs(to.Time - from.Time);
        var moved = from.Pose.Between(to.Pose);
        return seconds > MaxGapSeconds
            || moved.Position.Length > MaxTranslation + MaxSpeed * seconds
            || double.Abs(moved.Heading) > MaxRotation + MaxAngularSpeed * seconds;
    }
}
