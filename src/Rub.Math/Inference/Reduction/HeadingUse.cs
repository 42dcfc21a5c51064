using Rub.Math.Factors;
using Rub.Math.Navigation;
using Rub.Math.Sensors;

namespace Rub.Math.Inference.Reduction;

/// <summary>What some rows have to do with the robot's heading. Rows that are joined have the highest. The numbers are stored.</summary>
internal enum HeadingUse
{
    /// <summary>Priors, fixes and ranges.</summary>
    None,

    /// <summary>Motions that hold whichever way the robot faces. It can turn, and all else stay where it is.</summary>
    Blind,

    /// <summary>What was measured turns with the robot.</summary>
    Sighted,
}

internal static class HeadingUses
{
    public static HeadingUse Of(Factor factor) => BetweenStepsFactor.Unwrapped(factor) switch
    {
        MarginalFactor marginal => marginal.Rows.Heading,
        InertialFactor { AssumedAttitude: not null } or RelativePoseFactor { IsRest: true } => HeadingUse.Blind,
        PriorFactor or PositionFactor or TurnFactor or LandmarkFactor { Observation.Model: RangeModel } => HeadingUse.None,
        _ => HeadingUse.Sighted,
    };
}
