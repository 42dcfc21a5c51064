using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// Names a variable. Poses and landmarks are numbered apart, each upward from 0: lookup tables are as long as the
/// largest index, so map sparse ids to a count first.
/// </summary>
public readonly record struct Key
{
    public const int MaxIndex = (1 << 27) - 1;

    // index · 4 + 2 for a landmark + 1 in space
    private readonly int code;

    private Key(Space space, int index, int landmark)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)index, (uint)MaxIndex, nameof(index));
        code = (index << 2) | (landmark << 1) | (space == Space.Spatial ? 1 : 0);
    }

    public int Index => code >> 2;

    public bool IsPose => (code & 2) == 0;

    public Space Space => (Space)(code & 1);

    public ValueKind Kind => (ValueKind)((0x4231 >> (4 * (code & 3))) & 0xF);

    /// <summary>Degrees of freedom.</summary>
    public int Dimension => (0x3263 >> (4 * (code & 3))) & 0xF;

    /// <summary>The variable's place in lookup tables.</summary>
    internal int Slot => code >> 1;

    public static Key Pose(Space space, int index) => new(space, index, 0);

    public static Key Landmark(Space space, int index) => new(space, index, 1);

    public override string ToString() => $"{(IsPose ? "pose" : "landmark")} {Index}";

    internal static int TotalDimension(ReadOnlySpan<Key> keys)
    {
        var total = 0;
        foreach (var key in keys)
            total += key.Dimension;
        return total;
    }
}

/// <summary>A variable with the value at which it is, or is to be, linearised.</summary>
public readonly record struct Variable(Key Key, Value Value);
