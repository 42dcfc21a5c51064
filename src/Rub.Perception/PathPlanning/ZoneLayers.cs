using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// A site's zones on the planning grid. They lie over its cells and are never drawn into them, so that neither a beam
/// nor a recovery can clear one, and one that is deleted leaves nothing behind.
/// </summary>
internal sealed class ZoneLayers(ImmutableSortedDictionary<string, Zone> zones, GridLayout layout)
{
    public CellMask KeepOut { get; } = MaskOf(zones, ZoneKind.KeepOut, layout);

    public CellMask Walls { get; } = MaskOf(zones, ZoneKind.Wall, layout);

    public CellMask Free { get; } = MaskOf(zones, ZoneKind.Free, layout);

    public bool Blocks => !KeepOut.IsEmpty || !Walls.IsEmpty;

    public bool AreOf(ImmutableSortedDictionary<string, Zone> other, GridLayout otherLayout) =>
        ReferenceEquals(zones, other) && layout == otherLayout;

    private static CellMask MaskOf(ImmutableSortedDictionary<string, Zone> zones, ZoneKind kind, GridLayout layout) =>
        CellMask.Of(zones.Values.Where(zone => zone.Kind == kind), layout);
}
