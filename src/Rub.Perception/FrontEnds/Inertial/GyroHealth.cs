namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>What a robot says of its gyro.</summary>
internal static class GyroHealth
{
    private const string Sensor = "imu";

    public static HealthEntry Reversed { get; } = new(
        Sensor,
        HealthProblem.Reversed,
        "the gyro is reversed: it turns the other way than the robot, so its rates are taken with the other sign; "
        + "make them counter-clockwise, or check its mount");

    public static HealthEntry SeemsReversed { get; } = new(
        Sensor,
        HealthProblem.Reversed,
        "the gyro seems reversed: it turns the other way than gravity or the robot's course shows, but is used as "
        + "given; make its rates counter-clockwise about the accelerometer's axes");

    public static HealthEntry InDegrees { get; } = new(
        Sensor,
        HealthProblem.InDegrees,
        "the gyro counts in degrees, so its rates are divided by 57.3; give them in rad/s");

    public static HealthEntry Unrelated { get; } = new(
        Sensor,
        HealthProblem.Disagreement,
        "the gyro does not follow the robot's turns, with either sign, in radians or in degrees; "
        + "check its axes, its unit and its mount");

    public static HealthEntry Spikes(long samples)
    {
        var detail = $"the gyro's rate has leapt beyond any gyro's range in {samples} of its samples, which took the "
            + "rate beside them; check its driver and its cable";
        return new(Sensor, HealthProblem.Jumping, detail) { IsOver = true };
    }
}
