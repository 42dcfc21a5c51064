using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using Rub.Math.Geometry;
using Rub.Perception;

namespace Rub.Host.Commands;

/// <summary>The flags that are for logs of laser scans.</summary>
internal sealed class ScanFlags
{
    private const string StartName = "--start";

    public Option<string?> Map { get; } = new("--map")
    {
        Description = $"Find the robot in a {MapFile.Name} or a Nav2 map's .yaml, and track it there.",
        HelpName = "FILE",
    };

    public Option<Pose2?> Start { get; } = new(StartName)
    {
        Description = "With --map: about where the robot starts, in metres and radians.",
        HelpName = "X,Y,HEADING",
        CustomParser = ParseStart,
    };

    public Option<bool> Extend { get; } = new("--extend") { Description = "With --map: go on mapping." };

    public Option<string?> Relations { get; } =
        new("--relations") { Description = "Report the error against Kümmerle's relations.", HelpName = "FILE" };

    public IEnumerable<Option> All => [Map, Start, Extend, Relations];

    /// <summary>The flag may name the folder of an earlier run.</summary>
    public string? MapPath(ParseResult parsed) => parsed.GetValue(Map) is { } path ? MapFile.Find(path) : null;

    /// <summary>All that the map is read from, which no result may replace.</summary>
    public string[] MapFiles(ParseResult parsed) => MapPath(parsed) is { } path ? MapFile.FilesOf(path) : [];

    /// <summary><see cref="SavedMap.FirstFrameNear"/> makes a first frame of it.</summary>
    /// <param name="map">Null if the robot has none.</param>
    /// <returns>Null without the flag.</returns>
    /// <exception cref="InputException">There is no map, or the pose is far from it.</exception>
    public Pose2? ReadStart(ParseResult parsed, SavedMap? map)
    {
        if (parsed.GetValue(Start) is not { } start)
            return null;
        if (map is null)
            throw new InputException($"{StartName} is a pose in a map; add --map FILE");
        if (map.IsInReach(start.Position))
            return start;
        throw new InputException(FormattableString.Invariant(
            $"{StartName} is far outside the map, whose middle is at {map.Middle.X:0.#},{map.Middle.Y:0.#}"));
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

    private static Pose2? ParseStart(ArgumentResult result)
    {
        var numbers = Array.ConvertAll(result.Tokens[0].Value.Split(','), Number);
        return numbers is [var x, var y, var heading] && double.IsFinite(x + y + heading)
            ? new(x, y, heading)
            : Flags.Refuse<Pose2?>(result, StartName, "three numbers in metres and radians, such as -2.5,4,1.57");

        static double Number(string text) =>
            double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
                ? number
                : double.NaN;
    }
}
