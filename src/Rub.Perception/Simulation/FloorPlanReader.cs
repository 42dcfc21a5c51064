using Rub.Perception.Formats.Grids;

namespace Rub.Perception.Simulation;

/// <summary>Reads a floor plan, which has the form of a Nav2 map. Only what is surely free is floor.</summary>
internal static class FloorPlanReader
{
    /// <exception cref="InputException">A file is missing, or cannot be used.</exception>
    public static FloorPlan Load(string path) =>
        new(GridReader.Load(path, out var image)) { Files = [path, image] };

    /// <param name="open">Gives the image of a name.</param>
    public static FloorPlan Parse(string file, string yaml, Func<string, MapImage> open) =>
        new(GridReader.Parse(file, yaml, open));
}

/// <summary>A floor plan's picture.</summary>
internal static class FloorPlanImage
{
    /// <inheritdoc cref="MapImage.Read(string, Stream)"/>
    public static MapImage Read(string name, Stream stream) => MapImage.Read(name, stream);
}
