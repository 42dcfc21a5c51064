using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>
/// What time it is for the robot, by its own stamps: it may be a simulation's, a bag's, or that of another machine.
/// </summary>
internal sealed class RobotClock(TimeProvider wall)
{
    // In seconds: how long the clock runs on without a stamp, and how far off a stamp is when it is of another clock,
    // or one set back.
    private const double MaxExtrapolation = 1, MaxOffset = 5;

    private readonly Lock gate = new();
    private (double Time, long ReceivedAt) newest = (0, wall.GetTimestamp());
    private double? simulated;
    private bool isMachineTime;
    private double lastReported;

    /// <summary>It goes back only if the stamps were reset.</summary>
    public Stamp Now
    {
        get
        {
            lock (gate)
            {
                var now = Estimate();
                var wasReset = lastReported - now > MaxOffset;
                if (now > lastReported || wasReset)
                    lastReported = now;
                return Stamp.Of(lastReported);
            }
        }
    }

    /// <summary>Of a scan, the odometry or /clock.</summary>
    public void Observe(RosMessage message)
    {
        lock (gate)
        {
            var agrees = double.Abs(message.Time - newest.Time) < MaxOffset;
            if (message is ClockMessage)
            {
                simulated = message.Time;
                // So it is still followed after the stamps have stopped.
                if (agrees)
                    newest.Time = double.Max(newest.Time, message.Time);
            }
            else if (message.Time > newest.Time || !agrees)
            {
                newest = (message.Time, wall.GetTimestamp());
                var machineTime = (wall.GetUtcNow() - DateTimeOffset.UnixEpoch).TotalSeconds;
                isMachineTime = double.Abs(message.Time - machineTime) < MaxOffset;
            }
        }
    }

    /// <summary>By /clock if that agrees with the stamps, and else by the time since the newest stamp.</summary>
    private double Estimate()
    {
        if (simulated is { } clock && double.Abs(clock - newest.Time) < MaxOffset)
            return double.Max(clock, newest.Time);
        var elapsed = wall.GetElapsedTime(newest.ReceivedAt).TotalSeconds;
        // A bag's time may be paused, but not the machine's.
        return newest.Time + (isMachineTime ? elapsed : double.Min(elapsed, MaxExtrapolation));
    }
}
