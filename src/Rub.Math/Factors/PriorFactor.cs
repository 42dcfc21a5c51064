using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>A direct measurement of one variable.</summary>
public sealed class PriorFactor : Factor, IValueMeasurement
{
    public PriorFactor(Key key, Value measured, Noise noise)
        : base(noise, key)
    {
        if (!measured.IsOn(key.Family.Manifold))
            throw new ArgumentException(
                $"{key} is a {key.Family.Manifold}, but the measurement is of a {measured.KindName}");
        RequireRows(key.Dimension);
        Measured = measured;
    }

    public Value Measured { get; }

    /// <summary>
    /// For a pose: the pose on the robot of the sensor that was measured, if that is not the robot's own.
    /// </summary>
    public Value? Mount { get; init => field = CheckedMount(value); }

    internal override YawDependence YawDependence => YawDependence.None;

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var block = new JacobianBlocks(this, jacobian)[0];
        var value = Mount is { } mount ? values[0].Compose(mount) : values[0];
        if (Measured.Kind == ValueKind.Pose2)
            PoseError.Evaluate(Measured.AsPose2(), value.AsPose2(), error, block);
        else if (Measured.Kind == ValueKind.Pose3)
            PoseError.Evaluate(Measured.AsPose3(), value.AsPose3(), error, block);
        else
            Measured.Local(value, error);

        if (!block.IsWanted)
            return;
        if (Mount is not null)
            block.FromSensorToRobot(Mount.Value.ToPose3());
        else if (Measured.Manifold is VectorSpace || Measured.Kind is ValueKind.Point2 or ValueKind.Point3)
            block.SetDiagonal(1);
        else if (Measured.Kind == ValueKind.Other)
            CentralDifferences.Fill(this, values, jacobian);
    }
}
