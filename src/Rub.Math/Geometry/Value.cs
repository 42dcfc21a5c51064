using System.Diagnostics.CodeAnalysis;
using System.Globalization;

namespace Rub.Math.Geometry;

/// <summary>
/// The value of one variable: a pose, a point, or some numbers on another <see cref="Geometry.Manifold"/>.
/// </summary>
public readonly record struct Value
{
    private readonly double x, y, z, a, b, c, d;

    // For ValueKind.Other.
    private readonly ushort manifoldNumber;

    internal Value(Manifold manifold, ReadOnlySpan<double> numbers)
    {
        Span<double> all = [0, 0, 0, 0, 0, 0, 0];
        numbers.CopyTo(all);
        Kind = ValueKind.Other;
        manifoldNumber = manifold.Number;
        x = all[0];
        y = all[1];
        z = all[2];
        a = all[3];
        b = all[4];
        c = all[5];
        d = all[6];
    }

    private Value(ValueKind kind, double x, double y, double z, double a = 0, double b = 0, double c = 0, double d = 0)
    {
        Kind = kind;
        this.x = x;
        this.y = y;
        this.z = z;
        this.a = a;
        this.b = b;
        this.c = c;
        this.d = d;
    }

    public ValueKind Kind { get; }

    /// <exception cref="InvalidOperationException">This is the default value, which is of no kind.</exception>
    public Manifold Manifold => Kind switch
    {
        ValueKind.Pose2 => Manifold.Pose2,
        ValueKind.Point2 => Manifold.Point2,
        ValueKind.Pose3 => Manifold.Pose3,
        ValueKind.Point3 => Manifold.Point3,
        ValueKind.Other => Manifold.Numbered(manifoldNumber),
        _ => throw new InvalidOperationException("the value has not been set"),
    };

    /// <summary>Degrees of freedom.</summary>
    public int Dimension => Kind == ValueKind.Other ? Manifold.Dimension : Kind.Dimension;

    public Space Space => Kind.Space;

    /// <summary>Where a pose or a point is; Z is 0 in the plane.</summary>
    public Point3 Position => new(x, y, z);

    internal bool IsFinite => double.IsFinite(x + y + z + a + b + c + d);

    /// <summary>For messages.</summary>
    internal string KindName => Kind == ValueKind.Other ? Manifold.Name : Kind.ToString();

    /// <summary>One of the numbers of <see cref="ToArray"/>.</summary>
    public double this[int index] =>
        Kind == ValueKind.Other
            ? ((ReadOnlySpan<double>)[x, y, z, a, b, c, d])[..Manifold.Size][index]
            : ToArray()[index];

    /// <summary>A pose's inverse.</summary>
    internal Value Inverse() => Kind == ValueKind.Pose2 ? AsPose2().Inverse : AsPose3().Inverse;

    public static implicit operator Value(Pose2 pose) =>
        new(ValueKind.Pose2, pose.X, pose.Y, 0, pose.Heading, pose.Cos, pose.Sin);

    public static implicit operator Value(Point2 point) => new(ValueKind.Point2, point.X, point.Y, 0);

    public static implicit operator Value(Pose3 pose) => new(
        ValueKind.Pose3,
        pose.Position.X, pose.Position.Y, pose.Position.Z,
        pose.Rotation.X, pose.Rotation.Y, pose.Rotation.Z, pose.Rotation.W);

    public static implicit operator Value(Point3 point) => new(ValueKind.Point3, point.X, point.Y, point.Z);

    public static implicit operator Value(Rotation3 rotation) =>
        new(Manifold.Rotation3, [rotation.X, rotation.Y, rotation.Z, rotation.W]);

    /// <summary>A vector of 1 to 6 numbers.</summary>
    public static Value Vector(params ReadOnlySpan<double> numbers) => new(Manifold.Vector(numbers.Length), numbers);

    public Rotation3 AsRotation3()
    {
        Require(Manifold.Rotation3);
        return Rotation3.Unchecked(x, y, z, a);
    }

    public Pose2 AsPose2()
    {
        Require(ValueKind.Pose2);
        return new(x, y, a, b, c);
    }

    public Pose3 AsPose3()
    {
        Require(ValueKind.Pose3);
        return new(Position, Rotation3.Unchecked(a, b, c, d));
    }

    public Point2 AsPoint2()
    {
        Require(ValueKind.Point2);
        return new(x, y);
    }

    public Point3 AsPoint3()
    {
        Require(ValueKind.Point3);
        return Position;
    }

    /// <summary>This pose followed by a motion given in its frame.</summary>
    public Value Compose(in Value motion) =>
        Kind == ValueKind.Pose2 ? AsPose2() * motion.AsPose2() : AsPose3() * motion.AsPose3();

    /// <summary>The other pose in this one's frame.</summary>
    public Value Between(in Value other) =>
        Kind == ValueKind.Pose2 ? AsPose2().Between(other.AsPose2()) : AsPose3().Between(other.AsPose3());

    /// <summary>
    /// Moves along a tangent vector: by the exponential map for a pose, by addition for a point or a vector.
    /// </summary>
    public Value Retract(ReadOnlySpan<double> tangent) => Kind switch
    {
        ValueKind.Pose2 => AsPose2().Retract(tangent),
        ValueKind.Pose3 => AsPose3() * Pose3.Exp(tangent),
        ValueKind.Point2 => new Point2(x + tangent[0], y + tangent[1]),
        ValueKind.Other => RetractOnManifold(tangent),
        _ => AsPoint3() + new Point3(tangent[0], tangent[1], tangent[2]),
    };

    /// <summary>Writes the tangent vector that <see cref="Retract"/> takes from here to the other value.</summary>
    public void Local(in Value other, Span<double> tangent)
    {
        other.Require(Kind);
        if (Kind == ValueKind.Pose2)
            AsPose2().Between(other.AsPose2()).Log(tangent);
        else if (Kind == ValueKind.Pose3)
            AsPose3().Between(other.AsPose3()).Log(tangent);
        else if (Kind == ValueKind.Other)
            LocalOnManifold(other, tangent);
        else
            for (var axis = 0; axis < Dimension; axis++)
                tangent[axis] = other.Position[axis] - Position[axis];
    }

    /// <summary>[x, y, heading], [x, y, z, qx, qy, qz, qw], [x, y], [x, y, z], or the manifold's own numbers.</summary>
    public double[] ToArray() => Kind switch
    {
        ValueKind.Pose2 => [x, y, a],
        ValueKind.Pose3 => [x, y, z, a, b, c, d],
        ValueKind.Point2 => [x, y],
        ValueKind.Point3 => [x, y, z],
        ValueKind.Other => [.. ((ReadOnlySpan<double>)[x, y, z, a, b, c, d])[..Manifold.Size]],
        _ => [],
    };

    /// <summary>
    /// The inverse of <see cref="ToArray"/> for a pose or a point. <see cref="Manifold.ValueOf"/> takes any kind.
    /// </summary>
    /// <exception cref="ArgumentException">The count of numbers does not fit the kind.</exception>
    public static Value FromArray(ValueKind kind, ReadOnlySpan<double> n) => (kind, n.Length) switch
    {
        (ValueKind.Pose2, 3) => new Pose2(n[0], n[1], n[2]),
        (ValueKind.Pose3, 7) => new Pose3(new(n[0], n[1], n[2]), Rotation3.FromQuaternion(n[3], n[4], n[5], n[6])),
        (ValueKind.Point2, 2) => new Point2(n[0], n[1]),
        (ValueKind.Point3, 3) => new Point3(n[0], n[1], n[2]),
        _ => throw new ArgumentException(
            $"a {kind} has {(kind == ValueKind.Pose3 ? 7 : kind.Dimension)} numbers, not {n.Length}"),
    };

    public override string ToString() =>
        $"{KindName}({string.Join(", ", ToArray().Select(n => n.ToString(CultureInfo.InvariantCulture)))})";

    internal static Value IdentityPose(Space space) => space == Space.Planar ? Pose2.Identity : Pose3.Identity;

    internal static Value Point(Space space, Point3 position) =>
        space == Space.Planar ? new Point2(position.X, position.Y) : position;

    internal static Value Vector(Point3 numbers) => Vector(numbers.X, numbers.Y, numbers.Z);

    /// <summary>A pose with this one's attitude, somewhere else.</summary>
    internal Value WithPosition(Point3 position) =>
        new(Kind, position.X, position.Y, Kind == ValueKind.Pose2 ? 0 : position.Z, a, b, c, d);

    internal bool IsOn(Manifold manifold) =>
        Kind == manifold.Kind && (Kind != ValueKind.Other || manifoldNumber == manifold.Number);

    /// <summary>A pose of either space as a pose in 3D.</summary>
    internal Pose3 ToPose3() => Kind == ValueKind.Pose2 ? new(Position, Rotation3.Exp(new(0, 0, a))) : AsPose3();

    /// <summary>A world position in this pose's frame.</summary>
    internal Point3 ToLocal(Point3 world) =>
        Kind == ValueKind.Pose2 ? InSpace(AsPose2().ToLocal(new(world.X, world.Y))) : AsPose3().ToLocal(world);

    internal Point3 ToWorld(Point3 local) =>
        Kind == ValueKind.Pose2 ? InSpace(AsPose2().ToWorld(new(local.X, local.Y))) : AsPose3().ToWorld(local);

    /// <summary>
    /// The largest component of the tangent vector to the other value: what thresholds are compared with.
    /// </summary>
    internal double DistanceTo(in Value other)
    {
        if (Equals(other))
            return 0;
        Span<double> tangent = stackalloc double[Manifold.MaxDimension];
        Local(other, tangent);
        var largest = 0.0;
        foreach (var component in tangent[..Dimension])
            largest = double.Max(largest, double.Abs(component));
        return largest;
    }

    /// <summary>The angle between this pose and another.</summary>
    internal double AngleTo(in Value other) => Kind == ValueKind.Pose2
        ? double.Abs(Angle.Wrap(other.AsPose2().Heading - AsPose2().Heading))
        : (AsPose3().Rotation.Inverse * other.AsPose3().Rotation).Log().Length;

    private static Point3 InSpace(Point2 point) => new(point.X, point.Y, 0);

    [DoesNotReturn]
    private void ThrowWrongKind(object wanted) =>
        throw new InvalidOperationException($"the value is a {KindName}, not a {wanted}");

    private Value RetractOnManifold(ReadOnlySpan<double> tangent)
    {
        var manifold = Manifold;
        ReadOnlySpan<double> numbers = [x, y, z, a, b, c, d];
        Span<double> result = stackalloc double[manifold.Size];
        result.Clear();
        manifold.Retract(numbers[..manifold.Size], tangent[..manifold.Dimension], result);
        return new(manifold, result);
    }

    private void LocalOnManifold(in Value other, Span<double> tangent)
    {
        var manifold = Manifold;
        other.Require(manifold);
        ReadOnlySpan<double> from = [x, y, z, a, b, c, d];
        ReadOnlySpan<double> to = [other.x, other.y, other.z, other.a, other.b, other.c, other.d];
        manifold.Local(from[..manifold.Size], to[..manifold.Size], tangent[..manifold.Dimension]);
    }

    private void Require(Manifold manifold)
    {
        if (!IsOn(manifold))
            ThrowWrongKind(manifold);
    }

    private void Require(ValueKind kind)
    {
        if (Kind != kind)
            ThrowWrongKind(kind);
    }
}
