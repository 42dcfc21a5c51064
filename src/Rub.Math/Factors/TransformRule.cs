using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// How a family's values change when the whole map moves as one rigid body. The change must keep distances on the
/// manifold, as a rotation or a constant offset does. Only <see cref="Apply"/> has to be written.
/// </summary>
internal abstract class TransformRule
{
    /// <param name="transform">The pose of the map's old frame in its new one.</param>
    public abstract Value Apply(in Value transform, in Value value);

    /// <summary>A value as it is seen from a pose, which no rigid transform of both changes.</summary>
    public virtual Value InFrame(in Value frame, in Value value) => Apply(frame.Inverse(), value);

    /// <summary>
    /// A factor on a pose and a variable, whose error is the tangent from an origin to <see cref="InFrame"/>. Its
    /// Jacobian tells a marginal how the variable's tangents follow the pose.
    /// </summary>
    public virtual Factor OffsetInFrame(Key frame, Key key, Value origin) =>
        new NumericalOffset(this, frame, key, origin);

    /// <summary>
    /// A factor for a pose's offset from an origin in the world, in a marginal that also names a variable of this
    /// family. Null to use a plain prior.
    /// </summary>
    public virtual Factor? PoseOffsetInWorld(Key pose, Value origin) => null;

    private sealed class NumericalOffset(TransformRule rule, Key frame, Key key, Value origin)
        : NumericalFactor(Noise.Unit(key.Dimension), frame, key)
    {
        protected override void Error(ReadOnlySpan<Value> values, Span<double> error) =>
            origin.Local(rule.InFrame(values[0], values[1]), error);
    }
}
