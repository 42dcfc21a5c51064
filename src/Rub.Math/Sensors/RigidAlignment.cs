using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>
/// The rotation and translation, without scale, that bring each point nearest to its partner, in closed form.
/// </summary>
internal static class RigidAlignment
{
    public static Value Of(Space space, IReadOnlyList<Point3> from, IReadOnlyList<Point3> to)
    {
        if (space == Space.Spatial)
            return InSpace(from, to);
        var fromCentre = Centre(from);
        var toCentre = Centre(to);
        var pairs = from.Zip(to, (a, b) => (From: a - fromCentre, To: b - toCentre)).ToArray();
        var angle = double.Atan2(
            pairs.Sum(pair => pair.From.Cross(pair.To).Z), pairs.Sum(pair => pair.From.Dot(pair.To)));
        return new Pose2(toCentre.X, toCentre.Y, angle) * new Pose2(-fromCentre.X, -fromCentre.Y, 0);
    }

    /// <summary>By Kabsch's method.</summary>
    public static Pose3 InSpace(IReadOnlyList<Point3> from, IReadOnlyList<Point3> to)
    {
        if (from.Count != to.Count || from.Count == 0)
            throw new ArgumentException("alignment needs pairs of points");
        var fromCentre = Centre(from);
        var toCentre = Centre(to);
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
