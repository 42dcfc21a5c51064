namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>The numbers of fixes that depend on the receiver or on the place.</summary>
internal sealed record FixParameters
{
    public static FixParameters Default { get; } = new();

    /// <summary>In metres: how far a saved map may lie from where its datum says.</summary>
    public double GeoreferenceSigma { get; init; } = 1;

    /// <summary>In seconds: fixes that are further apart have an outage between them, and are not compared.</summary>
    public double MaxInterval { get; init; } = 5;

    /// <summary>In metres: no fix is taken to scatter less, since antennas sway and stamps are never exact.</summary>
    public double MinScatter { get; init; } = 0.02;

    /// <summary>In seconds: the correlation time of a drift, before the fixes have shown theirs.</summary>
    public double UsualDriftTime { get; init; } = 40;

    /// <summary>In seconds: the longest correlation time of a drift.</summary>
    public double MaxDriftTime { get; init; } = 120;

    /// <summary>In seconds: the time over which fixes show how fast they wander.</summary>
    public double WanderTime { get; init; } = 10;

    /// <summary>In seconds: over how long that is averaged.</summary>
    public double WanderMemory { get; init; } = 30;

    /// <summary>In seconds: the same once they have wandered fast, since such fixes have calm minutes too.</summary>
    public double FastWanderMemory { get; init; } = 240;

    /// <summary>In seconds: what is found of the fixes' drift holds for those of this long ago too.</summary>
    public double MaxRevised { get; init; } = 60;

    /// <summary>In metres: a smaller drift is not named.</summary>
    public double MinNamedDrift { get; init; } = 0.1;

    /// <summary>In seconds: fixes must have agreed with the robot for so long before a jump is resisted.</summary>
    public double MinAgreement { get; init; } = 2;

    /// <summary>In seconds: a shorter jump is left to the fixes' loss, if they have one.</summary>
    public double MinJumpTime { get; init; } = 0.75;

    /// <summary>In seconds: fixes that stay where they jumped to are believed after this long at most.</summary>
    public double MaxJumpTime { get; init; } = 30;

    /// <summary>In seconds: fixes that a loss has kept out for so long are taken to have jumped unseen.</summary>
    public double MaxRejectedTime { get; init; } = 5;

    /// <summary>In seconds: they are believed after this long more.</summary>
    public double UnseenJumpTime { get; init; } = 15;

    /// <summary>In metres for each √s: the offset of a jump is all but constant.</summary>
    public double JumpWalk { get; init; } = 3e-4;
}
