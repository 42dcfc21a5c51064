using Rub.Math.Factors;
using Rub.Math.Navigation;
using Rub.Math.Sensors;

namespace Rub.Math.Inference.Reduction;

/// <summary>
/// What some rows have to do with the robot's heading. Rows that are joined have the highest. The numbers are stored.
/// </summary>
internal enum YawDependence
{
    /// <summary>Priors, fixes and ranges.</summary>
    None,

    /// <summary>Motions that hold whichever way the robot faces. It can turn, and all else stay where it is.</summary>
    Invariant,

    /// <summary>What was measured turns with the robot.</summary>
    Dependent,
}

internal static class YawDependences
{
    public static YawDependence Of(Factor factor) => InterpolatedFactor.Unwrapped(factor) switch
    {
        MarginalFactor marginal => marginal.Rows.YawDependence,
        ImuFactor { AssumedAttitude: not null } or RelativePoseFactor { IsStationary: true } => YawDependence.Invariant,
        PriorFactor or PositionFactor or GyroYawFactor or LandmarkFactor { Observation.Model: RangeModel } =>
            YawDependence.None,
        _ => YawDependence.Dependent,
    };
}
