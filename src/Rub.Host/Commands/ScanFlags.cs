using System.CommandLine;
using Rub.Perception;

namespace Rub.Host.Commands;

/// <summary>The flags that are for logs of laser scans.</summary>
internal sealed class ScanFlags
{
    public Option<string?> Map { get; } = new("--map")
    {
        Description = $"Find the robot in a saved {MapFile.Name} and track it there, leaving the map as it is.",
        HelpName = "FILE",
    };

    public Option<bool> Extend { get; } = new("--extend") { Description = "With --map: go on mapping." };

    public Option<string?> Relations { get; } =
        new("--relations") { Description = "Report the error against Kümmerle's relations.", HelpName = "FILE" };

    public IEnumerable<Option> All => [Map, Extend, Relations];

    /// <summary>The flag may name the folder of an earlier run.</summary>
    public string? MapPath(ParseResult parsed)
    {
        var path = parsed.GetValue(Map);
        return Directory.Exists(path) ? Path.Join(path, MapFile.Name) : path;
    }

    /// <returns>Null without the flag.</returns>
    /// <exception cref="InputException">The map cannot be read, or does not go with the other flags.</exception>
    public SavedMap? ReadMap(ParseResult parsed)
    {
        var path = MapPath(parsed);
        if (path is null && parsed.GetValue(Extend))
            throw new InputException("--extend has no map to extend; add --map FILE");
        return path is null ? null : MapFile.Read(path);
    }
}
