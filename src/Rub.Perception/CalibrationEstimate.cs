namespace Rub.Perception;

/// <summary>A number of a sensor that the robot estimates as it drives.</summary>
/// <param name="Name">Its key in the <c>calibration</c> of a summary or a status, such as <c>compassOffset</c>.</param>
/// <param name="Value">In SI units, with angles in radians.</param>
public readonly record struct CalibrationEstimate(string Name, double Value, double Sigma);
