namespace Rub.Math.Factors;

/// <summary>What the solver must know of a <see cref="KeyFamily"/> beyond its manifold.</summary>
internal sealed record FamilyTraits
{
    /// <summary>Those of a calibration: it belongs to no step, and stays as it is when the map moves.</summary>
    public static FamilyTraits None { get; } = new();

    /// <summary>
    /// Each variable is a part of the robot's state at the step that is its index. It is eliminated beside that step's
    /// pose, and marginalised with it.
    /// </summary>
    public bool BelongsToStep { get; init; }

    /// <summary>
    /// A step's variables are eliminated by rising order, and then by name, so that rounding does not depend on which
    /// family was declared first.
    /// </summary>
    public int OrderInStep { get; init; }

    /// <summary>How the values follow a rigid transform of the map; null if they stay as they are.</summary>
    public TransformRule? Transform { get; init; }
}
