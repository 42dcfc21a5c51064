using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace Rub.Math.Geometry;

/// <summary>A 3×3 matrix, by rows.</summary>
internal readonly record struct Matrix3(Point3 X, Point3 Y, Point3 Z)
{
    public static Matrix3 Identity => new(new(1, 0, 0), new(0, 1, 0), new(0, 0, 1));

    public Matrix3 Transposed => new(new(X.X, Y.X, Z.X), new(X.Y, Y.Y, Z.Y), new(X.Z, Y.Z, Z.Z));

    /// <summary>
    /// Of a positive definite matrix; a singular one gives numbers that are not finite. It goes by LDLᵀ, since the
    /// determinant of a slanting corridor's covariance is lost to rounding, even its sign.
    /// </summary>
    public Matrix3 InverseSymmetric
    {
        get
        {
            double xy = (X.Y + Y.X) / 2, xz = (X.Z + Z.X) / 2, yz = (Y.Z + Z.Y) / 2;
            double l10 = xy / X.X, l20 = xz / X.X;
            var d1 = Y.Y - l10 * xy;
            var l21 = (yz - l20 * xy) / d1;
            var d2 = Z.Z - l20 * xz - l21 * l21 * d1;
            return Diagonal(1 / X.X, 0, 0)
                + 1 / d1 * Outer(new(-l10, 1, 0))
                + 1 / d2 * Outer(new(l10 * l21 - l20, -l21, 1));
        }
    }

    public static Matrix3 Diagonal(double x, double y, double z) => new(new(x, 0, 0), new(0, y, 0), new(0, 0, z));

    /// <summary>vvᵀ.</summary>
    public static Matrix3 Outer(Point3 v) => Outer(v, v);

    /// <summary>abᵀ.</summary>
    public static Matrix3 Outer(Point3 a, Point3 b) => new(a.X * b, a.Y * b, a.Z * b);

    /// <summary>The matrix that takes w to v × w.</summary>
    public static Matrix3 Skew(Point3 v) => new(new(0, -v.Z, v.Y), new(v.Z, 0, -v.X), new(-v.Y, v.X, 0));

    /// <summary>I − ddᵀ, which leaves of a vector what lies across the unit vector d.</summary>
    public static Matrix3 Across(Point3 d) => Identity + new Matrix3(-d.X * d, -d.Y * d, -d.Z * d);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Point3 operator *(in Matrix3 m, Point3 column) =>
        new(m.X.Dot(column), m.Y.Dot(column), m.Z.Dot(column));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Point3 operator *(Point3 row, in Matrix3 m) => row.X * m.X + row.Y * m.Y + row.Z * m.Z;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Matrix3 operator *(in Matrix3 a, in Matrix3 b) => new(a.X * b, a.Y * b, a.Z * b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Matrix3 operator *(double scale, in Matrix3 m) => new(scale * m.X, scale * m.Y, scale * m.Z);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Matrix3 operator +(in Matrix3 a, in Matrix3 b) => new(a.X + b.X, a.Y + b.Y, a.Z + b.Z);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Point3 Row(int row) => row switch
    {
        0 => X,
        1 => Y,
        _ => Z,
    };

    /// <summary>By Cramer's rule. A singular matrix gives numbers that are not finite.</summary>
    public Point3 SolveSymmetric(Point3 b) =>
        1 / X.Dot(Y.Cross(Z)) * (new Matrix3(Y.Cross(Z), Z.Cross(X), X.Cross(Y)) * b);

    /// <summary>Writes this as a block of a larger row-major matrix.</summary>
    public void CopyTo(Span<double> corner, int stride)
    {
        X.CopyTo(corner);
        Y.CopyTo(corner[stride..]);
        Z.CopyTo(corner[(2 * stride)..]);
    }

    // A record would print its inverse too, and that one's, without end.
    [SuppressMessage("Style", "IDE0051", Justification = "The record's ToString calls it.")]
    private bool PrintMembers(StringBuilder text)
    {
        text.Append(CultureInfo.InvariantCulture, $"X = {X}, Y = {Y}, Z = {Z}");
        return true;
    }
}
