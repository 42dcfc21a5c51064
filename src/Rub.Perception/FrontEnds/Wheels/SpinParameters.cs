namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>The numbers by which a robot without scans finds that its wheels spin.</summary>
internal sealed record SpinParameters
{
    public static SpinParameters Default { get; } = new();

    /// <summary>In seconds: a step that has no time is taken to be so long.</summary>
    public double UsualStep { get; init; } = 0.5;

    /// <summary>In seconds: a receiver that smooths its fixes may wander by its own sigma in so long.</summary>
    public double WanderTime { get; init; } = 0.5;

    /// <summary>In metres: fixes err alike over so much driving, which passes for an error of scale.</summary>
    public double WanderDistance { get; init; } = 50;

    /// <summary>In seconds: once nothing has checked spinning wheels for so long, they are believed again.</summary>
    public double MaxUnchecked { get; init; } = 3;

    /// <summary>In seconds: a spin is over when no motion has been left out for so long.</summary>
    public double MinGrip { get; init; } = 1;

    /// <summary>In metres: a spin that counts less is allowed for, but not named.</summary>
    public double MinNamed { get; init; } = 0.5;

    /// <summary>In metres: about how far a wheel goes for each radian of a turn on the spot.</summary>
    public double HalfTrack { get; init; } = 0.25;

    /// <summary>In m/s: a count that outruns the last by more is a jump of the odometry, as at a reset.</summary>
    public double MaxSpeedChange { get; init; } = 5;

    /// <summary>In rad/s: so is one that turns faster.</summary>
    public double MaxTurnRate { get; init; } = 8;
}
