using Rub.Perception.Formats.Grids;
using Rub.Perception.Formats.Text;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Persistence;

namespace Rub.Perception;

/// <summary>A saved map as a file, as <c>--out</c> writes it. Every later release opens it.</summary>
public static class MapFile
{
    internal const string Name = "map.rub";

    private static readonly PackedFile Format = new(
        "map",
        StoredMap.Descriptor,
        Limits.MapBytes,
        Limits.MapMemory,
        $"give the {Name} that --out writes, or the .yaml of a Nav2 map");

    // What a folder's map may be called, the best first.
    private static readonly string[] Names = [Name, GridWriter.DescriptionName, "map.yml"];

    /// <param name="path">
    /// A <c>map.rub</c>; a Nav2 map's <c>.yaml</c> or <c>.yml</c>; or a folder with <c>map.rub</c> or <c>map.yaml</c>.
    /// </param>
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
        path = Find(path);
        if (GridReader.IsDescription(path))
            return SavedMap.Of(GridReader.Load(path, out _), path);
        using var file = TextFile.OpenFile(path);
        return Read(file, path);
    }

    /// <summary>A Nav2 map that is in memory. No file is opened, whatever image the YAML names.</summary>
    /// <param name="name">For errors.</param>
    /// <inheritdoc cref="Read(string)"/>
    internal static SavedMap Import(string name, string yaml, byte[] image)
    {
        if (yaml.Length > Limits.LineCharacters)
            throw new InputException($"{name}: the YAML is over the limit of {Limits.LineCharacters:N0} characters");
        NestingLimit.Require(name, yaml);
        return SavedMap.Of(GridReader.Parse(name, yaml.TrimStart('\uFEFF'), _ => MapImage.Read(name, image)), name);
    }

    /// <summary>The map's file, if the path is a folder; or else the path.</summary>
    internal static string Find(string path) => Directory.Exists(path)
        ? Names.Select(name => Path.Join(path, name)).FirstOrDefault(File.Exists, Path.Join(path, Name))
        : path;

    /// <summary>The files that a map is read from.</summary>
    /// <inheritdoc cref="Read(string)"/>
    internal static string[] FilesOf(string path)
    {
        path = Find(path);
        return GridReader.IsDescription(path) ? [path, GridReader.ImageOf(path)] : [path];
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
        var extent = double.Max(map.Extent, map.Imported?.Extent ?? 0);
        if (extent > SavedMap.MaxExtent)
            throw new InputException(
                $"{path}: the map is {extent:N0} m across, and the limit is {SavedMap.MaxExtent:N0} m");
    }
}
