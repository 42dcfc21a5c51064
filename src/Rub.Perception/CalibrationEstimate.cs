namespace Rub.Perception;

/// <summary>A number of a sensor that the robot estimates as it drives.</summary>
/// <param name="Name">Its key in the <c>calibration</c> of a summary or a status, such as <c>compassOffset</c>.</param>
/// <param name="Value">In SI units, with angles in radians.</param>
public readonly record struct CalibrationEstimate(string Name, double Value, double Sigma)
{
    /// <summary>Whether it is both surely off a value, and far enough off to be worth mending.</summary>
    internal bool DiffersFrom(double nominal, double least) =>
        double.Abs(Value - nominal) > double.Max(least, 3 * Sigma);
}
