using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Tests.Support;

/// <summary>A manifold as a user would write one: positive numbers, which move by multiplying.</summary>
internal sealed class PositiveNumbers() : Manifold("Positive", 1, 1)
{
    public static PositiveNumbers Instance { get; } = new();

    public override void Retract(ReadOnlySpan<double> numbers, ReadOnlySpan<double> tangent, Span<double> result) =>
        result[0] = numbers[0] * double.Exp(tangent[0]);

    public override void Local(ReadOnlySpan<double> from, ReadOnlySpan<double> to, Span<double> tangent) =>
        tangent[0] = double.Log(to[0] / from[0]);
}

/// <summary>A factor with any error, and no Jacobian of its own.</summary>
internal sealed class LambdaFactor(Noise noise, Func<Value[], double[]> formula, params Key[] keys)
    : NumericalFactor(noise, keys)
{
    protected override void Error(ReadOnlySpan<Value> values, Span<double> error) => formula([.. values]).CopyTo(error);
}
