namespace Rub.Perception.Mapping;

/// <summary>What a cell is part of. A later kind in this order replaces an earlier one.</summary>
internal enum SightingKind : byte
{
    /// <summary>No surface, but a post or a leg. It may slip between two beams.</summary>
    Thin,

    /// <summary>A surface that is no pane, and so returns slanting beams too.</summary>
    Matte,

    /// <summary>A surface that was only seen head-on, and stands free on one side: a pane's end, or a person.</summary>
    Patch,

    /// <summary>A plane that was only seen head-on. It may be glass, which slanting beams go through.</summary>
    HeadOn,
}

/// <summary>How an occupied cell was seen, which decides what a beam that passes it proves.</summary>
/// <param name="Direction">
/// In radians, in the map's frame: the middle of the directions of the beams that ended in it. A direction and its
/// opposite are the same, as they are to a pane.
/// </param>
/// <param name="Spread">In radians: how far those directions reach to each side.</param>
/// <param name="MinRange">In metres: that of the shortest of those beams.</param>
/// <param name="Lasers">A bit for each laser that they were of. Another may be at a height that misses it.</param>
internal readonly record struct CellSighting(
    SightingKind Kind, float Direction, float Spread, float MinRange, byte Lasers)
{
    /// <summary>Of a wall that an imported grid has, and no laser has seen yet.</summary>
    public static CellSighting None { get; } = new(SightingKind.Matte, 0, 0, 0, 0);

    private static float MaxGlassAngle => GridParameters.Default.MaxGlassAngle;

    public static CellSighting Of(SightingKind kind, float direction, float range, int laser) =>
        new(kind, direction, 0, range, BitOf(laser));

    public bool IsBy(int laser) => (Lasers & BitOf(laser)) != 0;

    /// <summary>The angle to a direction from the nearest in which it was seen; 0 among those.</summary>
    public float AngleTo(float direction)
    {
        var offset = direction - Direction;
        offset -= float.Pi * float.Round(offset / float.Pi);
        return offset - float.Clamp(offset, -Spread, Spread);
    }

    /// <summary>
    /// The normal of a short segment may be far off. So a cell that was once seen head-on is only known to be matte
    /// when the beams themselves have come from more directions than glass returns.
    /// </summary>
    public CellSighting With(CellSighting later)
    {
        var both = Including(later.Direction);
        var kind = later.Kind > Kind ? later.Kind : Kind;
        return both with
        {
            Kind = kind > SightingKind.Matte && both.Spread > MaxGlassAngle ? SightingKind.Matte : kind,
            MinRange = float.Min(MinRange, later.MinRange),
            Lasers = (byte)(Lasers | later.Lasers),
        };
    }

    private static byte BitOf(int laser) => (byte)(1 << (laser & 7));

    private CellSighting Including(float direction)
    {
        var half = AngleTo(direction) / 2;
        return this with { Direction = Direction + half, Spread = Spread + float.Abs(half) };
    }
}
