namespace Rub.Math.Geometry;

/// <summary>One of the four kinds for which <see cref="Value"/> has arithmetic of its own.</summary>
internal sealed class PoseOrPoint(ValueKind kind, int size) : Manifold(kind.ToString(), size, kind.Dimension)
{
    internal override ValueKind Kind => kind;

    public override void Retract(ReadOnlySpan<double> numbers, ReadOnlySpan<double> tangent, Span<double> result) =>
        Make(numbers).Retract(tangent).ToArray().CopyTo(result);

    public override void Local(ReadOnlySpan<double> from, ReadOnlySpan<double> to, Span<double> tangent) =>
        Make(from).Local(Make(to), tangent);

    private protected override Value Make(ReadOnlySpan<double> numbers) => Value.FromArray(kind, numbers);
}

internal sealed class VectorSpace(int length) : Manifold($"Vector{length}", length, length)
{
    public override void Retract(ReadOnlySpan<double> numbers, ReadOnlySpan<double> tangent, Span<double> result)
    {
        for (var i = 0; i < Size; i++)
            result[i] = numbers[i] + tangent[i];
    }

    public override void Local(ReadOnlySpan<double> from, ReadOnlySpan<double> to, Span<double> tangent)
    {
        for (var i = 0; i < Size; i++)
            tangent[i] = to[i] - from[i];
    }
}

internal sealed class PlanarRotations() : Manifold("Rotation2", 1, 1)
{
    public override void Retract(ReadOnlySpan<double> numbers, ReadOnlySpan<double> tangent, Span<double> result) =>
        result[0] = Angle.Wrap(numbers[0] + tangent[0]);

    public override void Local(ReadOnlySpan<double> from, ReadOnlySpan<double> to, Span<double> tangent) =>
        tangent[0] = Angle.Wrap(to[0] - from[0]);

    private protected override Value Make(ReadOnlySpan<double> numbers) => new(this, [Angle.Wrap(numbers[0])]);
}

internal sealed class SpatialRotations() : Manifold("Rotation3", 4, 3)
{
    public override void Retract(ReadOnlySpan<double> numbers, ReadOnlySpan<double> tangent, Span<double> result)
    {
        var rotated = RotationOf(numbers) * Geometry.Rotation3.Exp(new(tangent[0], tangent[1], tangent[2]));
        result[0] = rotated.X;
        result[1] = rotated.Y;
        result[2] = rotated.Z;
        result[3] = rotated.W;
    }

    public override void Local(ReadOnlySpan<double> from, ReadOnlySpan<double> to, Span<double> tangent) =>
        (RotationOf(from).Inverse * RotationOf(to)).Log().CopyTo(tangent);

    private protected override Value Make(ReadOnlySpan<double> numbers) => RotationOf(numbers);

    private static Rotation3 RotationOf(ReadOnlySpan<double> q) =>
        Geometry.Rotation3.FromQuaternion(q[0], q[1], q[2], q[3]);
}
