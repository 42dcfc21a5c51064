using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Geometry;

namespace Rub.Perception.Evaluation;

/// <summary>The normalised estimation error squared. It averages 1 for a robot that knows how much it knows.</summary>
internal static class Nees
{
    /// <summary>A pose's squared error in units of its covariance, per dimension.</summary>
    public static double Of(in Value pose, double[,] covariance, in Value truth)
    {
        var tangent = new double[truth.Dimension];
        pose.Local(truth, tangent);
        var error = Vector<double>.Build.Dense(tangent);
        return error * Matrix<double>.Build.DenseOfArray(covariance).Solve(error) / error.Count;
    }

    /// <summary>The same of its position alone.</summary>
    public static double OfPosition(in Value pose, double[,] covariance, Point3 truth)
    {
        var axes = pose.Space.PointKind.Dimension;
        var offset = pose.ToLocal(truth);
        var error = Vector<double>.Build.Dense(axes, axis => offset[axis]);
        var ofPosition = Matrix<double>.Build.Dense(axes, axes, (row, column) => covariance[row, column]);
        return error * ofPosition.Solve(error) / axes;
    }
}
