using Rub.Math.Geometry;

namespace Rub.Perception.Persistence;

/// <summary>A symmetric matrix as its upper triangle, by rows.</summary>
internal static class UpperTriangle
{
    public static IEnumerable<double> Of(int size, Func<int, int, double> entry)
    {
        for (var i = 0; i < size; i++)
            for (var j = i; j < size; j++)
                yield return entry(i, j);
    }

    public static double[] Of(in Matrix3 m) => [m.X.X, m.X.Y, m.X.Z, m.Y.Y, m.Y.Z, m.Z.Z];

    /// <returns>Zero unless it has six numbers.</returns>
    public static Matrix3 ToMatrix3(IList<double> triangle) =>
        triangle is [var xx, var xy, var xz, var yy, var yz, var zz]
            ? new(new(xx, xy, xz), new(xy, yy, yz), new(xz, yz, zz))
            : default;

    public static int Size(IReadOnlyList<double> triangle) => (int)double.Sqrt(2 * triangle.Count);

    public static double Entry(IReadOnlyList<double> triangle, int i, int j)
    {
        var row = int.Min(i, j);
        var column = int.Max(i, j);
        return triangle[row * Size(triangle) - row * (row + 1) / 2 + column];
    }
}
