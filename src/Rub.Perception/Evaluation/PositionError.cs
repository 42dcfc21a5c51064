using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Evaluation;

/// <summary>How far estimated positions are from the true ones, in metres, after the best rigid alignment.</summary>
internal readonly record struct PositionError(double Rmse, double Max)
{
    public static PositionError AfterAlignment(IReadOnlyList<Point3> estimated, IReadOnlyList<Point3> truth)
    {
        var alignment = Alignment(estimated, truth);
        double[] gaps = [.. estimated.Zip(truth, (from, to) => (alignment.ToWorld(from) - to).Length)];
        return new(double.Sqrt(gaps.Average(gap => gap * gap)), gaps.Max());
    }

    /// <summary>The rotation and translation, without scale, that bring each point nearest to its partner (Kabsch).</summary>
    public static Pose3 Alignment(IReadOnlyList<Point3> from, IReadOnlyList<Point3> to)
    {
        if (from.Count != to.Count || from.Count == 0)
            throw new ArgumentException("alignment needs pairs of points");
        var (fromCentre, toCentre) = (Centre(from), Centre(to));
        var spread = Matrix<double>.Build.Dense(
            3, 3, (row, column) => from.Zip(to, (a, b) => (b - toCentre)[row] * (a - fromCentre)[column]).Sum());
        spread = UnitScale.Of(spread, out var scale);
        if (!double.IsNormal(scale))
            return new(toCentre - fromCentre, Rotation3.Identity);
        var svd = spread.Svd();
        var noMirror = Matrix<double>.Build.DenseOfDiagonalArray([1, 1, double.Sign((svd.U * svd.VT).Determinant())]);
        var m = svd.U * noMirror * svd.VT;
        var rotation = Rotation3.FromMatrix(new(Row(0), Row(1), Row(2)));
        return new(toCentre - rotation * fromCentre, rotation);

        Point3 Row(int row) => new(m[row, 0], m[row, 1], m[row, 2]);
    }

    private static Point3 Centre(IReadOnlyList<Point3> points) =>
        1.0 / points.Count * points.Aggregate((sum, point) => sum + point);
}
