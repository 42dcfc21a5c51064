using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>
/// Finds pixels that cannot be of the landmark that they name. One camera gives no depth to hold a landmark, so a
/// single such pixel throws it to infinity or into the lens, where no later step can be solved.
/// </summary>
internal static class PixelOutliers
{
    /// <summary>In sigmas: more than any noise explains. Lesser errors are left to the robust loss.</summary>
    public const double GrossSigmas = 10;

    /// <summary>A landmark that comes back after a loop is far off too, but the belief expects that.</summary>
    /// <param name="pose">The new pose, as the other landmarks in view have fixed it.</param>
    public static bool IsOutlier(StepBuilder step, Key landmark, in Observation observation, in Pose3 pose)
    {
        var prepared = step.Prepared;
        var point = step.PositionOf(landmark);
        var error = observation.WhitenedError(pose.ToLocal(point), out var byLocal);
        if (error.Length <= GrossSigmas || !prepared.Belief.Contains(landmark))
            return false;

        // The new pose is not in the belief yet, so it is taken to move with the last.
        var last = step.EarlierPose(prepared.Step).AsPose3();
        var byPoint = byLocal * pose.Rotation.Inverse.Matrix;
        var byLast = byPoint * last.Rotation.Matrix;
        var jacobian = Matrix<double>.Build.DenseOfRowArrays(Row(byLast.X, byPoint.X), Row(byLast.Y, byPoint.Y));
        var joint = Matrix<double>.Build.DenseOfArray(prepared.Belief.Covariance(prepared.PoseKey, landmark));
        var covariance = jacobian * joint * jacobian.Transpose() + Matrix<double>.Build.DenseIdentity(2);
        var innovation = Vector<double>.Build.Dense([error.X, error.Y]);
        return innovation * covariance.Solve(innovation) > GrossSigmas * GrossSigmas;

        double[] Row(Point3 inLast, Point3 inWorld)
        {
            var byRotation = inLast.Cross(last.ToLocal(point));
            return
            [
                -inLast.X, -inLast.Y, -inLast.Z,
                byRotation.X, byRotation.Y, byRotation.Z,
                inWorld.X, inWorld.Y, inWorld.Z,
            ];
        }
    }
}
