using System.Globalization;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Rub.Perception.Simulation;

/// <summary>
/// Reads a map in the form of Nav2's map server: a YAML file that names an image. Only what is surely free is floor.
/// </summary>
internal sealed class FloorPlanReader
{
    private readonly string file;
    private readonly Dictionary<string, (int Line, List<string> Values)> keys = [];

    private FloorPlanReader(string file, string yaml)
    {
        this.file = file;
        var parser = new Parser(new StringReader(yaml));
        try
        {
            ReadKeys(parser);
        }
        catch (Exception error) when (error is YamlException or InvalidOperationException)
        {
            var line = (int)((error as YamlException)?.Start ?? parser.Current?.End ?? Mark.Empty).Line;
            throw InputException.At(file, line, "this is not a map's YAML, which has lines such as `resolution: 0.05`");
        }
    }

    /// <exception cref="InputException">A file is missing, or cannot be used.</exception>
    public static FloorPlan Load(string path)
    {
        var found = "";
        var plan = Parse(path, TextFile.ReadAll(path), image =>
        {
            found = Path.Combine(Path.GetDirectoryName(path) ?? "", image);
            using var stream = TextFile.OpenFile(found);
            return FloorPlanImage.Read(found, stream);
        });
        plan.Files = [path, found];
        return plan;
    }

    /// <param name="open">Gives the image of a name.</param>
    public static FloorPlan Parse(string file, string yaml, Func<string, FloorPlanImage> open) =>
        new FloorPlanReader(file, yaml).Read(open);

    private void ReadKeys(Parser parser)
    {
        parser.Consume<StreamStart>();
        parser.Consume<DocumentStart>();
        parser.Consume<MappingStart>();
        while (!parser.TryConsume<MappingEnd>(out _))
        {
            var key = parser.Consume<Scalar>();
            var values = new List<string>();
            for (var depth = 0; depth > 0 || values.Count == 0; parser.MoveNext())
            {
                depth += parser.Current!.NestingIncrease;
                if (parser.Current is Scalar || (depth == 0 && values.Count == 0))
                    values.Add((parser.Current as Scalar)?.Value ?? "");
            }
            if (!keys.TryAdd(key.Value, ((int)key.Start.Line, values)))
                throw InputException.At(file, (int)key.Start.Line, $"{key.Value} is given twice; keep one");
        }
    }

    private FloorPlan Read(Func<string, FloorPlanImage> open)
    {
        var resolution = Numbers("resolution", 1, 0.001, 10)[0];
        var origin = Numbers("origin", 3, -1e7, 1e7);
        var isNegated = Word("negate", "0", "1", "false", "true") is "1" or "true";
        var isRaw = Word("mode", "trinary", "scale", "raw") == "raw";
        var threshold = keys.ContainsKey("free_thresh") ? Numbers("free_thresh", 1, 0, 1)[0] : 0.196;
        if (Values("image") is not [{ Length: > 0 } name])
            throw Error("image", "must be a file's name");
        var (width, shades) = open(name);

        var isFree = new bool[shades.Length];
        for (var at = 0; at < shades.Length; at++)
        {
            var shade = shades[at];
            var rowFromBelow = shades.Length / width - 1 - at / width;
            var darkness = isNegated ? shade : 255 - shade;
            var occupancy = isRaw ? shade / 100.0 : darkness / 255.0;
            isFree[rowFromBelow * width + at % width] = occupancy < threshold && shade != FloorPlanImage.Unknown;
        }
        return new(new Pose2(origin[0], origin[1], origin[2]), resolution, width, isFree);
    }

    private List<string> Values(string key) =>
        keys.TryGetValue(key, out var entry)
            ? entry.Values
            : throw InputException.At(file, 1, $"{key} is missing; add it");

    /// <summary>The first is the default.</summary>
    private string Word(string key, params string[] words)
    {
        if (!keys.ContainsKey(key))
            return words[0];
        var given = Values(key) is [var only] ? only : null;
        return Array.Find(words, word => word.Equals(given, StringComparison.OrdinalIgnoreCase))
            ?? throw Error(key, $"must be {string.Join(" or ", words)}");
    }

    private double[] Numbers(string key, int count, double min, double max)
    {
        double[] numbers = [.. Values(key).Select(Number)];
        var wanted = count == 1 ? "a number" : $"{count} numbers";
        return numbers.Length == count && Array.TrueForAll(numbers, number => number >= min && number <= max)
            ? numbers
            : throw Error(key, FormattableString.Invariant($"must be {wanted} from {min} to {max}"));

        static double Number(string text) =>
            double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
                ? number
                : double.NaN;
    }

    private InputException Error(string key, string complaint) =>
        InputException.At(file, keys[key].Line, $"{key} {complaint}");
}
