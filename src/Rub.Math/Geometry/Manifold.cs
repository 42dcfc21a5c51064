using Rub.Math.Collections;

namespace Rub.Math.Geometry;

/// <summary>
/// What a variable's values are, and how one moves along a tangent vector. To add a kind, derive from this and make one
/// instance, which must be immutable.
/// </summary>
public abstract class Manifold
{
    /// <summary>What fits in a <see cref="Value"/>. A larger state is made of several variables.</summary>
    internal const int MaxSize = 7, MaxDimension = 6;

    private static readonly Registry<Manifold> All = new("manifolds");
    private static readonly Manifold[] Vectors =
        [.. Enumerable.Range(1, MaxDimension).Select(length => new VectorSpace(length))];

    /// <param name="name">For messages.</param>
    /// <param name="size">How many numbers a value has: 1 to 7.</param>
    /// <param name="dimension">Its degrees of freedom: 1 to 6.</param>
    protected Manifold(string name, int size, int dimension)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        if (size is < 1 or > MaxSize || dimension is < 1 or > MaxDimension)
            throw new ArgumentException(
                $"a value has 1 to {MaxSize} numbers and 1 to {MaxDimension} degrees of freedom; "
                + "make a larger state of several variables");
        Name = name;
        Size = size;
        Dimension = dimension;
        Number = All.Add(this);
    }

    public static Manifold Pose2 { get; } = new PoseOrPoint(ValueKind.Pose2, 3);

    public static Manifold Point2 { get; } = new PoseOrPoint(ValueKind.Point2, 2);

    public static Manifold Pose3 { get; } = new PoseOrPoint(ValueKind.Pose3, 7);

    public static Manifold Point3 { get; } = new PoseOrPoint(ValueKind.Point3, 3);

    /// <summary>An angle in [−π, π].</summary>
    public static Manifold Rotation2 { get; } = new PlanarRotations();

    /// <summary>A unit quaternion, x, y, z, w. Its tangent is the rotation vector in its own frame.</summary>
    public static Manifold Rotation3 { get; } = new SpatialRotations();

    public string Name { get; }

    /// <summary>How many numbers a value has.</summary>
    public int Size { get; }

    /// <summary>Degrees of freedom.</summary>
    public int Dimension { get; }

    /// <summary>All that Rub itself defines.</summary>
    internal static IEnumerable<Manifold> BuiltIn => [Pose2, Point2, Pose3, Point3, Rotation2, Rotation3, .. Vectors];

    internal ushort Number { get; }

    internal virtual ValueKind Kind => ValueKind.Other;

    /// <summary>Vectors of 1 to 6 numbers. A <c>VectorFamily</c> has them of any length.</summary>
    public static Manifold Vector(int length) => length is >= 1 and <= MaxDimension
        ? Vectors[length - 1]
        : throw new ArgumentOutOfRangeException(
            nameof(length), $"one variable has 1 to {MaxDimension} numbers; use a VectorFamily");

    /// <summary>Moves a value along a tangent vector.</summary>
    public abstract void Retract(ReadOnlySpan<double> numbers, ReadOnlySpan<double> tangent, Span<double> result);

    /// <summary>Writes the tangent vector that <see cref="Retract"/> takes from one value to another.</summary>
    public abstract void Local(ReadOnlySpan<double> from, ReadOnlySpan<double> to, Span<double> tangent);

    /// <exception cref="ArgumentException">There are not <see cref="Size"/> numbers.</exception>
    public Value ValueOf(params ReadOnlySpan<double> numbers) => numbers.Length == Size
        ? Make(numbers)
        : throw new ArgumentException($"a {Name} has {Size} numbers, not {numbers.Length}");

    public override string ToString() => Name;

    internal static Manifold Numbered(ushort number) => All[number];

    private protected virtual Value Make(ReadOnlySpan<double> numbers) => new(this, numbers);
}
