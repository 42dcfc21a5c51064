using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// A fix or a range that was measured between two steps. It is evaluated at the first one's attitude, part of the way
/// along the straight line to the second. How far the sensor was from that line is in the measurement's mount.
/// </summary>
internal sealed class InterpolatedFactor : Factor
{
    /// <param name="measurement">Its first variable is the earlier pose.</param>
    /// <param name="fraction">Of the way: 0 at that pose, and 1 at the next.</param>
    public InterpolatedFactor(Factor measurement, double fraction)
        : base(measurement.Noise, [.. measurement.KeyArray, measurement.Keys[0].Family[measurement.Keys[0].Index + 1]])
    {
        Measurement = measurement;
        Fraction = fraction;
        Label = measurement.Label;
    }

    /// <summary>With the noise that it came with, which this factor's own may have replaced.</summary>
    public Factor Measurement { get; }

    public double Fraction { get; }

    internal override FactorCategory Category => Measurement.Category;

    internal override YawDependence YawDependence => Measurement.YawDependence;

    /// <summary>The factor itself, unless it is one of these.</summary>
    public static Factor Unwrapped(Factor factor) => (factor as InterpolatedFactor)?.Measurement ?? factor;

    /// <summary>Another measurement, between the steps where a factor is, if that is one of these.</summary>
    public static Factor WrappedAs(Factor factor, Factor measurement) =>
        factor is InterpolatedFactor between ? new InterpolatedFactor(measurement, between.Fraction) : measurement;

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        Value first = values[0], second = values[^1];
        Span<Value> between = stackalloc Value[values.Length - 1];
        values[..^1].CopyTo(between);
        between[0] = first.WithPosition(first.Position + Fraction * (second.Position - first.Position));
        Span<double> own = stackalloc double[jacobian.IsEmpty ? 0 : error.Length * Measurement.Columns];
        own.Clear();
        Measurement.Evaluate(between, error, own);

        if (jacobian.IsEmpty)
            return;
        var axes = first.Space.PointKind.Dimension;
        for (var row = 0; row < error.Length; row++)
        {
            var target = jacobian.Slice(row * Columns, Columns);
            own.Slice(row * Measurement.Columns, Measurement.Columns).CopyTo(target);
            var byTranslation = new Point3(target[0], target[1], axes == 3 ? target[2] : 0);
            var bySecond = second.ToPose3().Rotation.Inverse * (first.ToPose3().Rotation * byTranslation);
            for (var axis = 0; axis < axes; axis++)
            {
                target[axis] = (1 - Fraction) * byTranslation[axis];
                target[Measurement.Columns + axis] = Fraction * bySecond[axis];
            }
        }
    }
}
