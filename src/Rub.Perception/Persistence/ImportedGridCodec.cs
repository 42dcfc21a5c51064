using Rub.Perception.Mapping;

namespace Rub.Perception.Persistence;

/// <summary>The cells of a map from another tool, to and from the store.</summary>
internal static class ImportedGridCodec
{
    private const int KindBits = 2, KindMask = (1 << KindBits) - 1;

    public static StoredGrid Encode(this ImportedGrid grid)
    {
        var stored = new StoredGrid
        {
            Origin = { FilteredScanCodec.Numbers(grid.Origin) },
            Resolution = grid.Resolution,
            Width = grid.Width,
        };
        var cells = grid.Cells;
        for (int first = 0, next = 1; next <= cells.Length; next++)
            if (next == cells.Length || cells[next] != cells[first])
            {
                stored.Runs.Add((uint)(next - first) << KindBits | (uint)cells[first]);
                first = next;
            }
        return stored;
    }

    /// <exception cref="InvalidDataException">It is no grid.</exception>
    public static ImportedGrid Decode(this StoredGrid stored)
    {
        var count = stored.Runs.Sum(run => (long)(run >> KindBits));
        var isSound = count is > 0 and <= Limits.FloorPlanCells
            && stored is { Width: > 0, Resolution: >= ImportedGrid.MinResolution and <= ImportedGrid.MaxResolution }
            && count % stored.Width == 0
            && stored.Runs.All(run => (run & KindMask) <= (int)Occupancy.Occupied);
        if (!isSound)
            throw new InvalidDataException("its imported grid is damaged");
        var cells = new Occupancy[count];
        var first = 0;
        foreach (var run in stored.Runs)
        {
            var length = (int)(run >> KindBits);
            cells.AsSpan(first, length).Fill((Occupancy)(run & KindMask));
            first += length;
        }
        return new(FilteredScanCodec.PoseOf(stored.Origin), stored.Resolution, stored.Width, cells);
    }
}
