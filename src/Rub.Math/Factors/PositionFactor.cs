using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>A pose's position in the world, as a GPS receiver gives it.</summary>
public sealed class PositionFactor : Factor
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

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        Measured.Local(Value.Point(Measured.Space, values[0].Position), error);
        if (jacobian.IsEmpty)
            return;
        if (Measured.Space == Space.Spatial)
            values[0].AsPose3().Rotation.Matrix.CopyTo(jacobian, 6);
        else
        {
            var pose = values[0].AsPose2();
            (jacobian[0], jacobian[1], jacobian[3], jacobian[4]) = (pose.Cos, -pose.Sin, pose.Sin, pose.Cos);
        }
    }
}
