using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace Rub.Math.Geometry;

/// <summary>A rotation in space, held as a unit quaternion.</summary>
public readonly record struct Rotation3
{
    // Below this angle the closed forms lose digits, and their series are exact to rounding.
    private const double SmallAngle = 1e-4;

    private Rotation3(Point3 vector, double w)
    {
        X = vector.X;
        Y = vector.Y;
        Z = vector.Z;
        W = w;
    }

    public double X { get; }

    public double Y { get; }

    public double Z { get; }

    public double W { get; }

    public static Rotation3 Identity => new(default, 1);

    public Rotation3 Inverse => new(-Vector, W);

    internal Matrix3 Matrix => new(
        new(1 - 2 * (Y * Y + Z * Z), 2 * (X * Y - Z * W), 2 * (X * Z + Y * W)),
        new(2 * (X * Y + Z * W), 1 - 2 * (X * X + Z * Z), 2 * (Y * Z - X * W)),
        new(2 * (X * Z - Y * W), 2 * (Y * Z + X * W), 1 - 2 * (X * X + Y * Y)));

    /// <summary>Of an attitude: the world's z axis in its frame.</summary>
    internal Point3 Up => Matrix.Z;

    /// <summary>The yaw: the rotation about z that leaves the least rotation, a tilt about a level axis.</summary>
    internal double Heading => Angle.Wrap(2 * double.Atan2(Z, W));

    private Point3 Vector => new(X, Y, Z);

    /// <summary>
    /// Normalises the quaternion. One that is unit to rounding is kept, so that stored rotations read back exactly.
    /// </summary>
    /// <exception cref="ArgumentException">The quaternion is zero or not finite.</exception>
    public static Rotation3 FromQuaternion(double x, double y, double z, double w)
    {
        var length = double.Sqrt(x * x + y * y + z * z + w * w);
        if (!double.IsNormal(length))
            throw new ArgumentException("a quaternion must be finite and not zero");
        var scale = double.Abs(length - 1) < 1e-14 ? 1 : 1 / length;
        return new(scale * new Point3(x, y, z), scale * w);
    }

    /// <summary>The rotation about a vector by its length.</summary>
    public static Rotation3 Exp(Point3 rotationVector)
    {
        var angle = rotationVector.Length;
        var (sin, cos) = double.SinCos(angle / 2);
        return new((angle < SmallAngle ? 0.5 - angle * angle / 48 : sin / angle) * rotationVector, cos);
    }

    /// <summary>The rotation vector, of length at most π.</summary>
    public Point3 Log()
    {
        var sin = Vector.Length;
        var cos = double.Abs(W);
        var scale = sin < SmallAngle ? 2 + sin * sin / 3 : 2 * double.Atan2(sin, cos) / sin;
        return double.CopySign(scale, W) * Vector;
    }

    public static Rotation3 operator *(Rotation3 a, Rotation3 b)
    {
        var vector = a.W * b.Vector + b.W * a.Vector + a.Vector.Cross(b.Vector);
        var w = a.W * b.W - a.Vector.Dot(b.Vector);
        // One Newton step towards unit length keeps a long product from drifting.
        var scale = 1.5 - 0.5 * (vector.Dot(vector) + w * w);
        return new(scale * vector, scale * w);
    }

    public static Point3 operator *(Rotation3 rotation, Point3 point)
    {
        var twice = 2 * rotation.Vector.Cross(point);
        return point + rotation.W * twice + rotation.Vector.Cross(twice);
    }

    /// <summary>The rotation of a matrix that is orthonormal but for rounding in its printed digits.</summary>
    internal static Rotation3 FromMatrix(in Matrix3 m)
    {
        // Each branch is the quaternion times four times its largest component.
        var trace = m.X.X + m.Y.Y + m.Z.Z;
        if (trace > 0)
            return FromQuaternion(m.Z.Y - m.Y.Z, m.X.Z - m.Z.X, m.Y.X - m.X.Y, 1 + trace);
        if (m.X.X >= m.Y.Y && m.X.X >= m.Z.Z)
            return FromQuaternion(1 + 2 * m.X.X - trace, m.X.Y + m.Y.X, m.X.Z + m.Z.X, m.Z.Y - m.Y.Z);
        return m.Y.Y >= m.Z.Z
            ? FromQuaternion(m.X.Y + m.Y.X, 1 + 2 * m.Y.Y - trace, m.Y.Z + m.Z.Y, m.X.Z - m.Z.X)
            : FromQuaternion(m.X.Z + m.Z.X, m.Y.Z + m.Z.Y, 1 + 2 * m.Z.Z - trace, m.Y.X - m.X.Y);
    }

    internal static Rotation3 AboutVertical(double angle) => Exp(new(0, 0, angle));

    /// <summary>The least rotation that takes a direction to z.</summary>
    internal static Rotation3 Levelling(Point3 up) => up.Length + up.Z > 1e-9 * up.Length
        ? FromQuaternion(up.Y, -up.X, 0, up.Length + up.Z)
        : new(new(1, 0, 0), 0);

    /// <summary>Takes components that are known to be a unit quaternion.</summary>
    internal static Rotation3 Unchecked(double x, double y, double z, double w) => new(new(x, y, z), w);

    /// <summary>J such that Exp(v + d) ≈ Exp(J d) Exp(v).</summary>
    internal static Matrix3 LeftJacobian(Point3 v)
    {
        var angle = v.Length;
        var halfSin = double.Sin(angle / 2);
        var isSmall = angle < SmallAngle;
        var first = isSmall ? 0.5 - angle * angle / 24 : 2 * halfSin * halfSin / (angle * angle);
        var second = isSmall ? 1.0 / 6 : (angle - double.Sin(angle)) / (angle * angle * angle);
        var skew = Matrix3.Skew(v);
        return Matrix3.Identity + first * skew + second * (skew * skew);
    }

    /// <summary>J such that Log(Exp(v) Exp(d)) ≈ v + J d.</summary>
    internal static Matrix3 InverseRightJacobian(Point3 v)
    {
        var angle = v.Length;
        var second = angle < SmallAngle ? 1.0 / 12 : (1 - angle / 2 / double.Tan(angle / 2)) / (angle * angle);
        var skew = Matrix3.Skew(v);
        return Matrix3.Identity + 0.5 * skew + second * (skew * skew);
    }

    // A record would print its inverse too, and that one's, without end.
    [SuppressMessage("Style", "IDE0051", Justification = "The record's ToString calls it.")]
    private bool PrintMembers(StringBuilder text)
    {
        text.Append(CultureInfo.InvariantCulture, $"X = {X}, Y = {Y}, Z = {Z}, W = {W}");
        return true;
    }
}
