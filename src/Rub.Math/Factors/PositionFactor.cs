using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>A pose's position in the world, as a GPS receiver gives it.</summary>
public sealed class PositionFactor : Factor, IValueMeasurement
{
    public PositionFactor(Key pose, Value measured, Noise noise)
        : base(noise, pose)
    {
        RequireKind(pose, measured.Space.PoseKind);
        if (measured.Kind != pose.Space.PointKind)
            throw new ArgumentException($"a position is a {pose.Space.PointKind}, not a {measured.Kind}");
        RequireRows(measured.Dimension);
        Measured = measured;
    }

    public Value Measured { get; }

    /// <summary>
    /// The antenna's pose on the robot, if it is not at the robot's origin. Only its position counts.
    /// </summary>
    public Value? Mount { get; init => field = CheckedMount(value); }

    internal override YawDependence YawDependence => YawDependence.None;

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var arm = Mount?.Position ?? default;
        Measured.Local(Value.Point(Measured.Space, values[0].ToWorld(arm)), error);
        var block = new JacobianBlocks(this, jacobian)[0];
        if (!block.IsWanted)
            return;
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
}
