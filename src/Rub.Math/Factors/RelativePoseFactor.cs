using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>One pose measured in the frame of another: odometry or a loop closure.</summary>
public sealed class RelativePoseFactor : Factor
{
    public RelativePoseFactor(Key from, Key to, Value measured, Noise noise)
        : base(noise, from, to)
    {
        RequireKind(from, measured.Space.PoseKind);
        RequireKind(from, measured.Kind);
        RequireKind(to, measured.Kind);
        RequireRows(measured.Dimension);
        Measured = measured;
    }

    public Key From => KeyArray[0];

    public Key To => KeyArray[1];

    public Value Measured { get; }

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        if (Measured.Kind == ValueKind.Pose2)
            Evaluate(Measured.AsPose2(), values[0].AsPose2().Between(values[1].AsPose2()), error, jacobian);
        else
            Evaluate(Measured.AsPose3(), values[0].AsPose3().Between(values[1].AsPose3()), error, jacobian);
    }

    internal bool MeasuresAs(RelativePoseFactor other) =>
        From == other.From && To == other.To && Measured == other.Measured && Noise.IsSameAs(other.Noise);

    private static void Evaluate(in Pose2 z, in Pose2 relative, Span<double> error, Span<double> jacobian)
    {
        PoseError.Evaluate(z, relative, error, jacobian.IsEmpty ? [] : jacobian[3..], 6);
        if (jacobian.IsEmpty)
            return;
        new Matrix3(
            new(-z.Cos, -z.Sin, z.Cos * relative.Y - z.Sin * relative.X),
            new(z.Sin, -z.Cos, -z.Sin * relative.Y - z.Cos * relative.X),
            new(0, 0, -1)).CopyTo(jacobian, 6);
    }

    private static void Evaluate(in Pose3 z, in Pose3 relative, Span<double> error, Span<double> jacobian)
    {
        var byRotation = PoseError.Evaluate(z, relative, error, jacobian.IsEmpty ? [] : jacobian[6..], 12);
        if (jacobian.IsEmpty)
            return;
        var intoMeasured = z.Rotation.Inverse.Matrix;
        (-1 * intoMeasured).CopyTo(jacobian, 12);
        (intoMeasured * Matrix3.Skew(relative.Position)).CopyTo(jacobian[3..], 12);
        (-1 * (byRotation * relative.Rotation.Inverse.Matrix)).CopyTo(jacobian[(3 * 12 + 3)..], 12);
    }
}
