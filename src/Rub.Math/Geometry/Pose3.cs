using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace Rub.Math.Geometry;

/// <summary>
/// A pose in space: an element of SE(3). Its tangent is translation, then rotation vector, in the pose's own frame.
/// </summary>
public readonly record struct Pose3(Point3 Position, Rotation3 Rotation)
{
    public static Pose3 Identity => new(default, Rotation3.Identity);

    public Pose3 Inverse => new(-(Rotation.Inverse * Position), Rotation.Inverse);

    public static Pose3 operator *(in Pose3 a, in Pose3 b) => new(a.ToWorld(b.Position), a.Rotation * b.Rotation);

    /// <summary>The other pose in this one's frame.</summary>
    public Pose3 Between(in Pose3 other) => new(ToLocal(other.Position), Rotation.Inverse * other.Rotation);

    public Point3 ToWorld(Point3 local) => Position + Rotation * local;

    public Point3 ToLocal(Point3 world) => Rotation.Inverse * (world - Position);

    internal static Pose3 Exp(ReadOnlySpan<double> tangent)
    {
        var omega = new Point3(tangent[3], tangent[4], tangent[5]);
        var translation = new Point3(tangent[0], tangent[1], tangent[2]);
        return new(Rotation3.LeftJacobian(omega) * translation, Rotation3.Exp(omega));
    }

    internal void Log(Span<double> tangent)
    {
        var omega = Rotation.Log();
        (Rotation3.InverseRightJacobian(-omega) * Position).CopyTo(tangent);
        omega.CopyTo(tangent[3..]);
    }

    // A record would print its inverse too, and that one's, without end.
    [SuppressMessage("Style", "IDE0051", Justification = "The record's ToString calls it.")]
    private bool PrintMembers(StringBuilder text)
    {
        text.Append(CultureInfo.InvariantCulture, $"Position = {Position}, Rotation = {Rotation}");
        return true;
    }
}
