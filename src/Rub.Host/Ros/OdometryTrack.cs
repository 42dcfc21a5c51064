using Rub.Math.Geometry;
using Rub.Perception.Timing;

namespace Rub.Host.Ros;

/// <summary>A pose by the odometry.</summary>
/// <param name="Run">Poses of different runs have nothing to do with each other: the odometry was reset in between.</param>
internal readonly record struct OdometryPose(Pose2 Pose, int Run);

/// <summary>The last seconds of a live robot's odometry, since it last jumped.</summary>
internal sealed class OdometryTrack
{
    // In seconds: how much is kept, and a step in time, either way, after which anything may have happened.
    private const double Kept = 10, Break = 5;

    // In metres and radians, and for each second: no robot that maps with a laser moves further.
    private const double MostShift = 0.5, MostTurn = 0.5, MostSpeed = 5, MostTurnRate = 8;

    private WheelTrack track = new();
    private WheelReading? last;

    public int Run { get; private set; }

    public double Newest => track.Newest;

    public void Add(WheelReading reading)
    {
        if (last is not null && Jumps(last, reading))
            (track, Run) = (new(), Run + 1);
        // A clock that stands would fill the track.
        if (reading.Time != track.Newest)
            track.Add(reading);
        track.ForgetBefore(track.Newest - Kept);
        last = reading;
    }

    public OdometryPose? At(double time) => track.At(time) is { } pose ? new(pose, Run) : null;

    private static bool Jumps(WheelReading from, WheelReading to)
    {
        var (seconds, moved) = (double.Abs(to.Time - from.Time), from.Pose.Between(to.Pose));
        return seconds > Break || moved.Position.Length > MostShift + MostSpeed * seconds
            || double.Abs(moved.Heading) > MostTurn + MostTurnRate * seconds;
    }
}
