namespace Rub.Perception;

/// <summary>Something that a robot has found wrong with one of its sensors.</summary>
/// <param name="Sensor">Such as <c>wheels</c>, <c>laser</c>, <c>imu</c> or <c>fixes</c>.</param>
/// <param name="Problem">A fixed word, such as <c>distance-scale</c>.</param>
/// <param name="Detail">What was found and what to change, as a sentence for the robot's user.</param>
public readonly record struct HealthEntry(string Sensor, string Problem, string Detail)
{
    /// <summary>The trouble has passed, as when wheels that spun grip again.</summary>
    public bool IsOver { get; init; }

    /// <summary>The sensor without its number: <c>laser</c> for <c>laser 2</c>.</summary>
    internal string SensorKind => Sensor.Split(' ')[0];

    /// <summary>Whoever takes a laser's scans as they come sees walls where there are none.</summary>
    internal bool IsWrongLaserMount =>
        !IsOver && SensorKind == "laser" && Problem is HealthProblem.Mirrored or HealthProblem.WrongMount;
}
