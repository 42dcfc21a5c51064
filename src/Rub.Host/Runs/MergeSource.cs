using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Grids;

namespace Rub.Host.Runs;

/// <summary>One input of <c>rub merge</c>, as it was read: a log with scans, or a map.</summary>
/// <param name="Name">The path, as the user gave it.</param>
internal sealed record MergeSource(string Name, SlamLog? Log, SavedMap? Map)
{
    /// <summary>The files that it was read from, as far as a result could have their names.</summary>
    public ImmutableArray<string> Files { get; private init; } = [Name];

    /// <exception cref="InputException">It cannot be read, or has no scans.</exception>
    public static MergeSource Read(string path, LogOptions options)
    {
        if (IsMap(path))
            return new(path, null, MapFile.Read(path)) { Files = [.. MapFile.FilesOf(path)] };
        var log = LogReader.Read(path, options);
        if (log.Scans is null)
            throw new InputException($"{path}: has no laser scans, which merging needs; leave it out");
        return new(path, log, null);
    }

    private static bool IsMap(string path)
    {
        if (Directory.Exists(path))
            return File.Exists(MapFile.Find(path));
        var isOfBag = Path.GetFileName(path) == "metadata.yaml";
        var isSaved = Path.GetExtension(path).Equals(".rub", StringComparison.OrdinalIgnoreCase);
        return isSaved || (GridReader.IsDescription(path) && !isOfBag);
    }
}
