using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// The error of a pose D against its measurement Z, as g2o has it: the translation and the rotation vector of Z⁻¹D. The
/// Jacobian is by D's tangent.
/// </summary>
internal static class PoseError
{
    public static void Evaluate(in Pose2 measured, in Pose2 pose, Span<double> error, JacobianBlock jacobian)
    {
        var offset = measured.ToLocal(pose.Position);
        error[0] = offset.X;
        error[1] = offset.Y;
        error[2] = Angle.Wrap(pose.Heading - measured.Heading);
        if (!jacobian.IsWanted)
            return;
        var cos = measured.Cos * pose.Cos + measured.Sin * pose.Sin;
        var sin = measured.Cos * pose.Sin - measured.Sin * pose.Cos;
        jacobian.SetSubmatrix(0, 0, new(new(cos, -sin, 0), new(sin, cos, 0), new(0, 0, 1)));
    }

    /// <returns>The derivative of the rotation error by D's rotation, if the Jacobian is wanted.</returns>
    public static Matrix3 Evaluate(in Pose3 measured, in Pose3 pose, Span<double> error, JacobianBlock jacobian)
    {
        var offset = measured.Between(pose);
        var rotation = offset.Rotation.Log();
        offset.Position.CopyTo(error);
        rotation.CopyTo(error[3..]);
        if (!jacobian.IsWanted)
            return default;
        var byRotation = Rotation3.InverseRightJacobian(rotation);
        jacobian.SetSubmatrix(0, 0, offset.Rotation.Matrix);
        jacobian.SetSubmatrix(3, 3, byRotation);
        return byRotation;
    }
}
