namespace Rub.Host.Ros;

/// <summary>A stopwatch that goes by the robot's clock, so it stands while a bag or a simulation is paused.</summary>
internal sealed class RobotStopwatch(RobotClock clock)
{
    private double started = clock.Now.Seconds;

    public void Restart() => started = clock.Now.Seconds;

    /// <summary>If the clock has been set back, it counts from there.</summary>
    public double ReadSeconds()
    {
        var now = clock.Now.Seconds;
        started = double.Min(started, now);
        return now - started;
    }
}
