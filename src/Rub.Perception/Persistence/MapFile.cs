using Rub.Perception.Formats.Text;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Persistence;

namespace Rub.Perception;

/// <summary>A saved map as a file, as <c>--out</c> writes it. Every later release opens it.</summary>
public static class MapFile
{
    internal const string Name = "map.rub";

    private static readonly PackedFile Format =
        new("map", StoredMap.Descriptor, Limits.MapBytes, Limits.MapMemory, $"give the {Name} that --out writes");

    /// <exception cref="InvalidDataException">It is missing or damaged, is no map, or is too large.</exception>
    public static SavedMap Load(string path) => InputException.ForCaller(() => Read(path));

    /// <exception cref="IOException">The file cannot be written. One that was there is left as it was.</exception>
    public static void Save(SavedMap map, string path)
    {
        ArgumentNullException.ThrowIfNull(map);
        PackedFile.Replace(path, file => Write(file, map));
    }

    /// <summary>Writes <c>map.pgm</c> and <c>map.yaml</c>, as Nav2 reads them, into a folder that exists.</summary>
    /// <exception cref="IOException">A file cannot be written.</exception>
    public static void SaveGrid(OccupancyMap grid, string folder)
    {
        ArgumentNullException.ThrowIfNull(grid);
        PackedFile.Replace(Path.Join(folder, GridWriter.ImageName), file => GridWriter.WriteImage(file, grid.Grid));
        PackedFile.Replace(Path.Join(folder, GridWriter.DescriptionName), file =>
        {
            using var writer = new StreamWriter(file, leaveOpen: true);
            GridWriter.WriteDescription(writer, grid.Grid.Layout);
        });
    }

    internal static void Write(Stream file, SavedMap map) => Format.Write(file, map.Encode());

    /// <exception cref="InputException">It is missing or damaged, is no map, or is too large.</exception>
    internal static SavedMap Read(string path)
    {
        using var file = TextFile.OpenFile(path);
        return Read(file, path);
    }

    /// <inheritdoc cref="Read(string)"/>
    internal static SavedMap Read(Stream file, string path)
    {
        var map = Format.Read(file, path, content => StoredMap.Parser.ParseFrom(content).Decode());
        CheckExtent(map, path);
        return map;
    }

    /// <exception cref="InputException">Its tables would fill the memory.</exception>
    internal static void CheckExtent(SavedMap map, string path)
    {
        if (map.Extent > SavedMap.MaxExtent)
            throw new InputException(
                $"{path}: the map is {map.Extent:N0} m across, and the limit is {SavedMap.MaxExtent:N0} m");
    }
}
