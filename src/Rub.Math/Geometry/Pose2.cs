using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace Rub.Math.Geometry;

/// <summary>A pose in the plane: an element of SE(2). Its tangent is (x, y, heading) in the pose's own frame.</summary>
public readonly record struct Pose2
{
    public Pose2(double x, double y, double heading)
    {
        X = x;
        Y = y;
        Heading = Angle.Wrap(heading);
        (Sin, Cos) = double.SinCos(Heading);
    }

    internal Pose2(double x, double y, double heading, double cos, double sin)
    {
        X = x;
        Y = y;
        Heading = heading;
        Cos = cos;
        Sin = sin;
    }

    public double X { get; }

    public double Y { get; }

    /// <summary>In [−π, π].</summary>
    public double Heading { get; }

    public static Pose2 Identity => new(0, 0, 0, 1, 0);

    public Point2 Position => new(X, Y);

    public Pose2 Inverse => new(-Cos * X - Sin * Y, Sin * X - Cos * Y, -Heading, Cos, -Sin);

    internal double Cos { get; }

    internal double Sin { get; }

    public static Pose2 operator *(in Pose2 a, in Pose2 b)
    {
        var position = a.ToWorld(b.Position);
        return new(position.X, position.Y, a.Heading + b.Heading);
    }

    /// <summary>The other pose in this one's frame.</summary>
    public Pose2 Between(in Pose2 other)
    {
        var position = ToLocal(other.Position);
        return new(position.X, position.Y, other.Heading - Heading);
    }

    /// <summary>
    /// <see cref="Between"/> for a result that is used at once: its sine and cosine are products, and only nearly
    /// exact.
    /// </summary>
    internal Pose2 QuickBetween(in Pose2 other)
    {
        var position = ToLocal(other.Position);
        var cos = Cos * other.Cos + Sin * other.Sin;
        var sin = Cos * other.Sin - Sin * other.Cos;
        return new(position.X, position.Y, other.Heading - Heading, cos, sin);
    }

    public Point2 ToWorld(Point2 local) =>
        new(X + (Cos * local.X - Sin * local.Y), Y + (Sin * local.X + Cos * local.Y));

    public Point2 ToLocal(Point2 world) =>
        new(Cos * (world.X - X) + Sin * (world.Y - Y), Cos * (world.Y - Y) - Sin * (world.X - X));

    internal static Pose2 Exp(ReadOnlySpan<double> tangent) => Identity.Retract(tangent);

    /// <summary>On the arc to another pose: this one at 0, and that at 1.</summary>
    internal Pose2 Interpolated(in Pose2 to, double fraction)
    {
        Span<double> twist = stackalloc double[3];
        Between(to).Log(twist);
        return Retract([fraction * twist[0], fraction * twist[1], fraction * twist[2]]);
    }

    /// <summary>The pose reached from this one along an arc of constant velocity.</summary>
    internal Pose2 Retract(ReadOnlySpan<double> tangent)
    {
        var half = tangent[2] / 2;
        var (sin, cos) = double.SinCos(half);
        var chord = half == 0 ? 1 : sin / half;
        var position = ToWorld(
            new(chord * (cos * tangent[0] - sin * tangent[1]), chord * (sin * tangent[0] + cos * tangent[1])));
        return new(position.X, position.Y, Heading + Angle.Wrap(tangent[2]));
    }

    internal void Log(Span<double> tangent)
    {
        var half = Heading / 2;
        var along = half == 0 ? 1 : half / double.Tan(half);
        tangent[0] = along * X + half * Y;
        tangent[1] = along * Y - half * X;
        tangent[2] = Heading;
    }

    // A record would print its inverse too, and that one's, without end.
    [SuppressMessage("Style", "IDE0051", Justification = "The record's ToString calls it.")]
    private bool PrintMembers(StringBuilder text)
    {
        text.Append(CultureInfo.InvariantCulture, $"X = {X}, Y = {Y}, Heading = {Heading}");
        return true;
    }
}
