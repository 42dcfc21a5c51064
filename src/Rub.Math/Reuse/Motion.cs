using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse;

/// <summary>A move from one pose to the next: an action that is planned, or odometry that was measured.</summary>
public sealed record Motion
{
    /// <param name="delta">The next pose in the frame of this one.</param>
    public Motion(Value delta, Noise noise)
    {
        if (!delta.Kind.IsPose || noise.Dimension != delta.Dimension)
            throw new ArgumentException("a motion is a pose, with noise of the same dimension");
        Delta = delta;
        Noise = noise;
    }

    public Value Delta { get; }

    public Noise Noise { get; }

    /// <summary>
    /// For a log's edge that points backwards, its measurement: the noise is of that, not of its inverse.
    /// </summary>
    internal Value? Backward { get; private init; }

    /// <summary>
    /// For a motion that a model has made from one state: its factor. The delta is then where the model expects the
    /// robot, and the noise only says roughly how surely.
    /// </summary>
    internal Factor? ModelFactor { get; init; }

    /// <summary>What that factor adds beside the pose.</summary>
    internal ImmutableArray<Variable> Variables { get; init; } = [];

    /// <inheritdoc cref="RelativePoseFactor.IsStationary"/>
    internal bool IsStationary { get; init; }

    internal static Motion FromBackward(Value measured, Noise noise) =>
        new(measured.Inverse(), noise) { Backward = measured };

    public RelativePoseFactor ToFactor(Key from, Key to) =>
        Backward is { } measured
            ? new(to, from, measured, Noise)
            : new(from, to, Delta, Noise) { IsStationary = IsStationary };

    /// <summary>The factor that leads from a state's newest pose to its next.</summary>
    internal Factor After(SlamState state) => ModelFactor ?? ToFactor(state.PoseKey, state.NextPoseKey);
}
