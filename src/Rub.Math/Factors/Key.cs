using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// Names a variable. Each family is numbered apart, upward from 0: lookup tables are densest so, and the indices end at
/// <see cref="MaxIndex"/>, so map sparse ids to a count first.
/// </summary>
public readonly record struct Key
{
    public const int MaxIndex = int.MaxValue;

    // Each is followed by its family in space.
    private const int PlanarPoses = 0, PlanarLandmarks = 2, OwnFamilies = 4;

    // The dimension is counted from here, so that the default key is the first planar pose.
    private const int PlanarPoseDimension = 3;

    private readonly ushort family;
    private readonly short extraDimensions;

    internal Key(int family, int dimension, int index)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(index);
        Index = index;
        this.family = (ushort)family;
        extraDimensions = (short)(dimension - PlanarPoseDimension);
    }

    public int Index { get; }

    public KeyFamily Family => KeyFamily.Numbered(family);

    /// <summary>Whether it is one of the robot's own poses.</summary>
    public bool IsPose => family < PlanarLandmarks;

    public bool IsLandmark => family is >= PlanarLandmarks and < OwnFamilies;

    /// <summary>Of a pose or a point.</summary>
    public Space Space => family < OwnFamilies ? (Space)(family % 2) : Kind.Space;

    public ValueKind Kind => family switch
    {
        < PlanarLandmarks => Space.PoseKind,
        < OwnFamilies => Space.PointKind,
        _ => Family.Manifold.Kind,
    };

    /// <summary>Degrees of freedom.</summary>
    public int Dimension => PlanarPoseDimension + extraDimensions;

    internal int FamilyNumber => family;

    /// <inheritdoc cref="FamilyTraits.BelongsToStep"/>
    internal bool BelongsToStep => family >= OwnFamilies && Family.Traits.BelongsToStep;

    /// <summary>For a pose: every key that may belong to its step. A robot has only those of its own sensors.</summary>
    internal Key[] StepKeys
    {
        get
        {
            var families = KeyFamily.OfSteps;
            var keys = new Key[families.Length];
            for (var i = 0; i < keys.Length; i++)
                keys[i] = families[i][Index];
            return keys;
        }
    }

    public static Key Pose(Space space, int index) => new(PlanarPoses + (int)space, space.PoseKind.Dimension, index);

    public static Key Landmark(Space space, int index) =>
        new(PlanarLandmarks + (int)space, space.PointKind.Dimension, index);

    public bool Equals(Key other) => Index == other.Index && family == other.family;

    public override int GetHashCode() => Index * 31 + family;

    public override string ToString() => $"{Family.Name} {Index}";

    /// <summary>By index, then by family.</summary>
    internal static int Compare(Key a, Key b) => a.Index != b.Index ? a.Index - b.Index : a.family - b.family;

    internal static int TotalDimension(ReadOnlySpan<Key> keys)
    {
        var total = 0;
        foreach (var key in keys)
            total += key.Dimension;
        return total;
    }
}

/// <summary>A variable with the value at which it is, or is to be, linearised.</summary>
public readonly record struct Variable(Key Key, Value Value)
{
    /// <exception cref="ArgumentException">The value is not on the key's manifold.</exception>
    internal void RequireMatch()
    {
        var isOnManifold = Value.Kind == ValueKind.Other ? Value.IsOn(Key.Family.Manifold) : Value.Kind == Key.Kind;
        if (!isOnManifold)
            throw new ArgumentException($"{Key} is a {Key.Family.Manifold}, but its value is a {Value.KindName}");
    }
}
