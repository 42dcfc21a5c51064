namespace Rub.Math.Factors;

/// <summary>
/// How a factor depends on the robot's yaw. A marginal of several factors has the highest of their values. The numbers
/// are stored.
/// </summary>
internal enum YawDependence
{
    /// <summary>Priors, fixes and ranges.</summary>
    None,

    /// <summary>A motion that holds whichever way the robot faces: it can rotate while all else stays.</summary>
    Invariant,

    /// <summary>What was measured rotates with the robot.</summary>
    Dependent,
}
