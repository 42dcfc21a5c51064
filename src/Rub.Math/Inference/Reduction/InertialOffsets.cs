using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Inference.Reduction;

/// <summary>
/// How far a marginal's frame is from its origin, where gravity is known far better than the heading. The turn about
/// the vertical is kept apart from the tilt, so that a heading which changes by any amount leaves what is known of the
/// tilt as it is.
/// </summary>
internal sealed class LevelOffset(Key pose, Pose3 origin) : NumericalFactor(Noise.Unit(pose.Dimension), pose)
{
    protected override void Error(ReadOnlySpan<Value> values, Span<double> error)
    {
        var turn = values[0].AsPose3().Rotation * origin.Rotation.Inverse;
        var heading = turn.Heading;
        var tilt = (Rotation3.AboutVertical(-heading) * turn).Log();
        origin.ToLocal(values[0].Position).CopyTo(error);
        (origin.Rotation.Inverse * (tilt + new Point3(0, 0, heading))).CopyTo(error[3..]);
    }
}

/// <summary>How far a velocity is from its origin, in a marginal's frame, so that it turns with the map.</summary>
internal sealed class VelocityOffset(Key frame, Key velocity, Point3 origin)
    : Factor(Noise.Unit(velocity.Dimension), frame, velocity)
{
    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var intoFrame = values[0].AsPose3().Rotation.Inverse.Matrix;
        var local = intoFrame * values[1].Position;
        (local - origin).CopyTo(error);
        if (jacobian.IsEmpty)
            return;
        var blocks = new JacobianBlocks(this, jacobian);
        blocks[0].SetSubmatrix(0, 3, Matrix3.Skew(local));
        blocks[1].SetSubmatrix(0, 0, intoFrame);
    }
}
