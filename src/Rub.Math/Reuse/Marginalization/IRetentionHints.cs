using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>What only perception knows of the variables that may leave a belief.</summary>
internal interface IRetentionHints
{
    /// <summary>How many landmarks stay though no pose within the lag has seen them.</summary>
    int SpareLandmarks => 0;

    /// <summary>Whether a pose that the next motion has passed over is of no further use.</summary>
    bool IsNonKeyframe(int step) => false;

    /// <summary>
    /// The oldest pose that perception still needs, though the robot may retain fewer. It must keep up with the steps.
    /// </summary>
    int OldestNeeded(int newest) => newest;

    /// <summary>Whether a landmark can never be recognised again once it is out of sight.</summary>
    bool IsTransient(Key landmark) => false;

    /// <summary>Whether a map pose shows all that was seen from a pose near it.</summary>
    /// <param name="offset">The pose in the frame of the map pose.</param>
    bool Covers(Key mapPose, Key pose, in Value offset) => true;
}

/// <summary>For a robot without perception.</summary>
internal sealed class NoRetentionHints : IRetentionHints
{
    public static NoRetentionHints Instance { get; } = new();
}
