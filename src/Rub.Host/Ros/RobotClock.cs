using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>
/// What time it is for the robot, by its own stamps: it may be a simulation's, a bag's, or that of another machine.
/// </summary>
internal sealed class RobotClock(TimeProvider wall)
{
    // In seconds: how long the clock runs on without a stamp, and how far off a stamp is when it is of another clock,
    // or one set back.
    private const double RunsOn = 1, FarOff = 5;

    private readonly Lock reading = new();
    private (double Time, long Heard) newest = (0, wall.GetTimestamp());
    private double simulated = double.NaN, told;

    /// <summary>It goes back only if the stamps were reset.</summary>
    public Stamp Now
    {
        get
        {
            lock (reading)
            {
                var now = double.Abs(simulated - newest.Time) < FarOff
                    ? double.Max(simulated, newest.Time)
                    : newest.Time + double.Min(wall.GetElapsedTime(newest.Heard).TotalSeconds, RunsOn);
                return Stamp.Of(told = now > told || told - now > FarOff ? now : told);
            }
        }
    }

    /// <summary>Of a scan, the odometry or /clock.</summary>
    public void Observe(RosMessage message)
    {
        lock (reading)
        {
            if (message is ClockMessage)
                simulated = message.Time;
            else if (message.Time > newest.Time || newest.Time - message.Time > FarOff)
                newest = (message.Time, wall.GetTimestamp());
        }
    }
}
