using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats;

/// <summary>The ways in which files spell a pose or a point.</summary>
internal static class PoseFields
{
    // Printed digits leave a rotation this far from unit at most; beyond it, the columns are something else.
    private const double Tolerance = 0.1;

    extension(RecordReader record)
    {
        public Point3 Point(int first) => new(record.Number(first), record.Number(first + 1), record.Number(first + 2));

        /// <summary>x y z qx qy qz qw.</summary>
        /// <param name="wFirst">The order is x y z qw qx qy qz instead.</param>
        public Pose3 QuaternionPose(int first, bool wFirst = false)
        {
            var position = record.Point(first);
            var vector = record.Point(wFirst ? first + 4 : first + 3);
            var w = record.Number(wFirst ? first + 3 : first + 6);
            var order = wFirst ? "qw qx qy qz" : "qx qy qz qw";
            var length = double.Sqrt(vector.Dot(vector) + w * w);
            return double.Abs(length - 1) <= Tolerance
                ? new(position, Rotation3.FromQuaternion(vector.X, vector.Y, vector.Z, w))
                : throw record.Error($"the quaternion's length is {length:G3}, not 1; the order is x y z {order}");
        }

        /// <summary>x y z roll pitch yaw, for the rotation Rz · Ry · Rx.</summary>
        public Pose3 EulerPose(int first)
        {
            var position = record.Point(first);
            var angles = record.Point(first + 3);
            double roll = Angle.Wrap(angles.X), pitch = Angle.Wrap(angles.Y), yaw = Angle.Wrap(angles.Z);
            return new(
                position,
                Rotation3.Exp(new(0, 0, yaw)) * Rotation3.Exp(new(0, pitch, 0)) * Rotation3.Exp(new(roll, 0, 0)));
        }

        /// <summary>A 3×4 matrix by rows, as KITTI has it.</summary>
        public Pose3 MatrixPose(int first) => record.MatrixPoseOrNull(first)
            ?? throw record.Error("the matrix is not a rotation and a translation; write it by rows");

        public Pose3? MatrixPoseOrNull(int first)
        {
            var m = new Matrix3(record.Point(first), record.Point(first + 4), record.Point(first + 8));
            var isRotation = double.Abs(m.X.Length - 1) <= Tolerance && double.Abs(m.Y.Length - 1) <= Tolerance
                && double.Abs(m.X.Dot(m.Y)) <= Tolerance && (m.X.Cross(m.Y) - m.Z).Length <= Tolerance;
            if (!isRotation)
                return null;
            var position = new Point3(record.Number(first + 3), record.Number(first + 7), record.Number(first + 11));
            return new(position, Rotation3.FromMatrix(m));
        }
    }
}
