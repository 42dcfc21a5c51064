using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>An IMU's velocity is given in the map's frame, so it rotates with the map.</summary>
internal sealed class VelocityTransform : TransformRule
{
    public override Value Apply(in Value transform, in Value value) =>
        Value.Vector(transform.AsPose3().Rotation * value.Position);

    public override Factor OffsetInFrame(Key frame, Key key, Value origin) =>
        new VelocityOffset(frame, key, origin.Position);

    public override Factor PoseOffsetInWorld(Key pose, Value origin) =>
        new GravityAlignedOffset(pose, origin.AsPose3());

    /// <summary>
    /// With an IMU, gravity is known far better than the yaw. The rotation about the vertical is kept apart from the
    /// tilt, so that a change of yaw of any size leaves what is known of the tilt as it is.
    /// </summary>
    private sealed class GravityAlignedOffset(Key pose, Pose3 origin)
        : NumericalFactor(Noise.Unit(pose.Dimension), pose)
    {
        protected override void Error(ReadOnlySpan<Value> values, Span<double> error)
        {
            var rotation = values[0].AsPose3().Rotation * origin.Rotation.Inverse;
            var yaw = rotation.Heading;
            var tilt = (Rotation3.AboutVertical(-yaw) * rotation).Log();
            origin.ToLocal(values[0].Position).CopyTo(error);
            (origin.Rotation.Inverse * (tilt + new Point3(0, 0, yaw))).CopyTo(error[3..]);
        }
    }

    private sealed class VelocityOffset(Key frame, Key velocity, Point3 origin)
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
}
