namespace Rub.Math.Factors;

/// <summary>What is assumed of the <see cref="WheelScales"/>.</summary>
internal sealed record WheelScaleParameters
{
    public static WheelScaleParameters Default { get; } = new();

    /// <summary>Of the scale of distance, before the robot has moved.</summary>
    public double DistanceSigma { get; init; } = 0.05;

    /// <summary>Of the scale of turn, likewise.</summary>
    public double TurnSigma { get; init; } = 0.1;

    /// <summary>For each √m: how the scale of distance changes with the ground, the load and wear.</summary>
    public double DistanceWalk { get; init; } = 2e-4;

    /// <summary>For each √m: the same for the scale of turn.</summary>
    public double TurnWalk { get; init; } = 5e-4;

    /// <summary>In metres: a shorter step counts as this long, which keeps the belief well conditioned.</summary>
    public double MinWalked { get; init; } = 0.02;

    /// <summary>In radians: the most that wheels count in one step of a robot that does not turn.</summary>
    public double MaxStrayTurn { get; init; } = 0.01;

    /// <summary>In rad/m: what unequal wheels add to that.</summary>
    public double MaxDrift { get; init; } = 0.03;
}
