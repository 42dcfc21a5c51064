namespace Rub.Math.Inference;

/// <summary>
/// When <see cref="LevenbergMarquardt"/> stops. It has converged once the cost changes by less than both tolerances
/// together.
/// </summary>
public sealed record MinimizeOptions
{
    /// <summary>Each is one factorisation, whether its step is taken or not.</summary>
    public int MaxIterations
    {
        get;
        init => field = value > 0
            ? value
            : throw new ArgumentOutOfRangeException(nameof(value), "there must be at least one iteration");
    } = 1000;

    /// <summary>As a share of the cost.</summary>
    public double RelativeTolerance { get; init => field = NotNegative(value); } = 1e-11;

    /// <summary>A change of c is a step of √(2c) sigmas.</summary>
    public double AbsoluteTolerance { get; init => field = NotNegative(value); } = 1e-18;

    /// <summary>
    /// The factors determine every variable, and the start is probably near their optimum. So the first steps are not
    /// damped, and a short one that gains what it promised is the last.
    /// </summary>
    internal bool StartsNear { get; init; }

    private static double NotNegative(double value) =>
        value >= 0 ? value : throw new ArgumentOutOfRangeException(nameof(value), "a tolerance must not be negative");
}
