using Rub.Math.Factors;

namespace Rub.Math.Inference;

/// <summary>A change to a belief's graph or ordering.</summary>
internal readonly record struct Edit()
{
    /// <summary>New variables, and old ones with a new linearisation point.</summary>
    public Variable[] Placed { get; init; } = [];

    /// <summary>Variables to delete; <see cref="Removed"/> has all their factors.</summary>
    public Key[] Dropped { get; init; } = [];

    public LinearFactor[] Added { get; init; } = [];

    /// <summary>As the belief holds them.</summary>
    public LinearFactor[] Removed { get; init; } = [];

    /// <summary>Groups to eliminate last, in this order, each as one clique. A variable that is not reached stays where it is.</summary>
    public Key[][] Last { get; init; } = [];

    /// <summary>Reach all of <see cref="Last"/>, which lifts it to the top.</summary>
    public bool Lift { get; init; }

    /// <summary>Keep the Householder vectors of QR, for a later update of the right-hand side.</summary>
    public bool KeepReflections { get; init; }
}
