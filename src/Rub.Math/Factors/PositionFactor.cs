using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>A pose's position in the world, as a GPS receiver gives it.</summary>
public sealed class PositionFactor : Factor, IValueMeasurement
{
    public PositionFactor(Key pose, Value measured, Noise noise)
        : this(pose, measured, noise, bias: null)
    {
    }

    internal PositionFactor(Key pose, Value measured, Noise noise, FixBias? bias)
        : base(noise, bias is null ? [pose] : [pose, bias.Key])
    {
        RequireKind(pose, measured.Space.PoseKind);
        if (measured.Kind != pose.Space.PointKind)
            throw new ArgumentException($"a position is a {pose.Space.PointKind}, not a {measured.Kind}");
        RequireRows(measured.Dimension);
        Measured = measured;
        Bias = bias;
    }

    public Value Measured { get; }

    /// <summary>
    /// The antenna's pose on the robot, if it is not at the robot's origin. Only its position counts.
    /// </summary>
    public Value? Mount { get; init => field = CheckedMount(value); }

    /// <summary>Null for a fix whose error is white.</summary>
    internal FixBias? Bias { get; }

    internal override FactorCategory Category => FactorCategory.Fix;

    internal override YawDependence YawDependence => YawDependence.None;

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var arm = Mount?.Position ?? default;
        var bias = Bias is null ? default : values[1].Position;
        Measured.Local(Value.Point(Measured.Space, values[0].ToWorld(arm) + bias), error);
        var blocks = new JacobianBlocks(this, jacobian);
        var block = blocks[0];
        if (!block.IsWanted)
            return;
        if (Bias is not null)
            blocks[1].SetDiagonal(1);
        if (Measured.Space == Space.Spatial)
        {
            var rotation = values[0].AsPose3().Rotation.Matrix;
            block.SetSubmatrix(0, 0, rotation);
            block.SetSubmatrix(0, 3, rotation * Matrix3.Skew(-arm));
            return;
        }
        var pose = values[0].AsPose2();
        block.Set(
            pose.Cos, -pose.Sin, -pose.Cos * arm.Y - pose.Sin * arm.X,
            pose.Sin, pose.Cos, pose.Cos * arm.X - pose.Sin * arm.Y);
    }

    /// <summary>The same measurement with another model of its error.</summary>
    internal PositionFactor With(FixBias? bias, Noise noise) =>
        new(KeyArray[0], Measured, noise, bias) { Mount = Mount, Label = Label };
}
