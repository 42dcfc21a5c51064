using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>A direct measurement of one pose or point.</summary>
public sealed class PriorFactor : Factor
{
    public PriorFactor(Key key, Value measured, Noise noise)
        : base(noise, key)
    {
        RequireKind(key, measured.Kind);
        RequireRows(key.Dimension);
        Measured = measured;
    }

    public Value Measured { get; }

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        if (Measured.Kind == ValueKind.Pose2)
            PoseError.Evaluate(Measured.AsPose2(), values[0].AsPose2(), error, jacobian, 3);
        else if (Measured.Kind == ValueKind.Pose3)
            PoseError.Evaluate(Measured.AsPose3(), values[0].AsPose3(), error, jacobian, 6);
        else
        {
            Measured.Local(values[0], error);
            for (var diagonal = 0; diagonal < jacobian.Length; diagonal += Columns + 1)
                jacobian[diagonal] = 1;
        }
    }
}
