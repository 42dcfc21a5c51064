using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>One pose measured in the frame of another: odometry or a loop closure.</summary>
public sealed class RelativePoseFactor : Factor, IValueMeasurement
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

    /// <summary>
    /// It says that the robot has not moved, and its translation is measured along the map's axes. Along the robot's,
    /// the poses' jitter would pass for a motion, and fixes would seem to show which way that went.
    /// </summary>
    internal bool IsStationary { get; init; }

    internal override YawDependence YawDependence => IsStationary ? YawDependence.Invariant : YawDependence.Dependent;

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var blocks = new JacobianBlocks(this, jacobian);
        if (Measured.Kind == ValueKind.Pose2)
            Evaluate(Measured.AsPose2(), values[0].AsPose2().QuickBetween(values[1].AsPose2()), error, blocks);
        else
            Evaluate(Measured.AsPose3(), values[0].AsPose3().Between(values[1].AsPose3()), error, blocks);
        if (IsStationary)
            EvaluateAlongMapAxes(values, error, blocks);
    }

    internal bool MeasuresAs(RelativePoseFactor other) =>
        From == other.From && To == other.To && IsStationary == other.IsStationary && Measured == other.Measured
        && Noise.IsSameAs(other.Noise);

    /// <summary>
    /// In the plane, a measurement only turns the two rows of the translation. With the same noise along x and y, that
    /// leaves the information as it was.
    /// </summary>
    /// <returns>The rotation that takes its whitened rows to the other's; null if their information differs.</returns>
    internal Pose2? TurnTo(RelativePoseFactor other)
    {
        var isSameKind = Measured.Kind == ValueKind.Pose2 && !IsStationary && !other.IsStationary;
        if (!isSameKind || From != other.From || To != other.To || !Noise.WeighsAs(other.Noise))
            return null;
        if (Noise.Whitening is not [var alongX, 0, 0, 0, var alongY, 0, 0, 0, _] || alongX != alongY)
            return null;
        return other.Measured.AsPose2().QuickBetween(Measured.AsPose2());
    }

    private static void EvaluateAlongMapAxes(ReadOnlySpan<Value> values, Span<double> error, JacobianBlocks blocks)
    {
        var axes = values[0].Space.PointKind.Dimension;
        for (var row = 0; row < axes; row++)
            error[row] = values[1].Position[row] - values[0].Position[row];
        if (!blocks[0].IsWanted)
            return;
        for (var at = 0; at < values.Length; at++)
        {
            var sign = at == 0 ? -1 : 1;
            var byTranslation = sign * values[at].ToPose3().Rotation.Matrix;
            for (var row = 0; row < axes; row++)
                for (var column = 0; column < blocks[at].Columns; column++)
                    blocks[at][row, column] = column < axes ? byTranslation.Row(row)[column] : 0;
        }
    }

    private static void Evaluate(in Pose2 z, in Pose2 relative, Span<double> error, JacobianBlocks blocks)
    {
        var byFrom = blocks[0];
        PoseError.Evaluate(z, relative, error, blocks[1]);
        if (!byFrom.IsWanted)
            return;
        byFrom.SetSubmatrix(0, 0, new(
            new(-z.Cos, -z.Sin, z.Cos * relative.Y - z.Sin * relative.X),
            new(z.Sin, -z.Cos, -z.Sin * relative.Y - z.Cos * relative.X),
            new(0, 0, -1)));
    }

    private static void Evaluate(in Pose3 z, in Pose3 relative, Span<double> error, JacobianBlocks blocks)
    {
        var byFrom = blocks[0];
        var byRotation = PoseError.Evaluate(z, relative, error, blocks[1]);
        if (!byFrom.IsWanted)
            return;
        var intoMeasured = z.Rotation.Inverse.Matrix;
        byFrom.SetSubmatrix(0, 0, -1 * intoMeasured);
        byFrom.SetSubmatrix(0, 3, intoMeasured * Matrix3.Skew(relative.Position));
        byFrom.SetSubmatrix(3, 3, -1 * (byRotation * relative.Rotation.Inverse.Matrix));
    }
}
