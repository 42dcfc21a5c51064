using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>Small matrices on poses' tangents.</summary>
internal static class TangentMatrices
{
    public static Matrix<double> Square(IReadOnlyList<double> rows)
    {
        var size = (int)double.Sqrt(rows.Count);
        return Matrix<double>.Build.Dense(size, size, (row, column) => rows[row * size + column]);
    }

    /// <summary>By rows, and without what rounding has left of asymmetry.</summary>
    public static double[] Symmetric(Matrix<double> matrix) => (0.5 * (matrix + matrix.Transpose())).ToRowMajorArray();

    /// <summary>Takes a pose's tangent to that of another, which is fixed to it at this offset.</summary>
    public static Matrix<double> InverseAdjoint(in Value offset)
    {
        var link = new RelativePoseFactor(
            Key.Pose(offset.Space, 0), Key.Pose(offset.Space, 1), offset, Noise.Unit(offset.Dimension));
        return -JacobianOf(link, [Value.IdentityPose(offset.Space), offset]);
    }

    /// <summary>Of a factor's error, by its first variable.</summary>
    public static Matrix<double> JacobianOf(Factor factor, ReadOnlySpan<Value> values)
    {
        var jacobian = new double[factor.Noise.Dimension * factor.Columns];
        factor.Evaluate(values, new double[factor.Noise.Dimension], jacobian);
        return Matrix<double>.Build.Dense(
            factor.Noise.Dimension, values[0].Dimension, (row, column) => jacobian[row * factor.Columns + column]);
    }
}
