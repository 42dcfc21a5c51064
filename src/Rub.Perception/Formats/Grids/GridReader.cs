using System.Globalization;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;
using Rub.Perception.Mapping;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Rub.Perception.Formats.Grids;

/// <summary>Reads a map in the form of Nav2's map server: a YAML file that names an image.</summary>
internal sealed class GridReader
{
    private readonly string file;
    private readonly Dictionary<string, (int Line, List<string> Values)> keys = [];

    private GridReader(string file, string yaml)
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

    public static bool IsDescription(string path) => Path.GetExtension(path).ToUpperInvariant() is ".YAML" or ".YML";

    /// <param name="image">The path that its image was read from.</param>
    /// <exception cref="InputException">A file is missing, or cannot be used.</exception>
    public static ImportedGrid Load(string path, out string image)
    {
        var reader = new GridReader(path, TextFile.ReadAll(path));
        image = reader.ImagePath();
        return reader.Read(_ => ReadImage(reader.ImagePath()));

        static MapImage ReadImage(string found)
        {
            using var stream = TextFile.OpenFile(found);
            return MapImage.Read(found, stream);
        }
    }

    /// <summary>The path of the image that a YAML file names.</summary>
    /// <exception cref="InputException">The file is missing, or cannot be used.</exception>
    public static string ImageOf(string path) => new GridReader(path, TextFile.ReadAll(path)).ImagePath();

    /// <param name="open">Gives the image of a name.</param>
    /// <exception cref="InputException">It cannot be used.</exception>
    public static ImportedGrid Parse(string file, string yaml, Func<string, MapImage> open) =>
        new GridReader(file, yaml).Read(open);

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

    private string ImageName() =>
        Values("image") is [{ Length: > 0 } name] ? name : throw Error("image", "must be a file's name");

    private string ImagePath() => Path.Combine(Path.GetDirectoryName(file) ?? "", ImageName());

    private ImportedGrid Read(Func<string, MapImage> open)
    {
        var resolution = Numbers("resolution", 1, ImportedGrid.MinResolution, ImportedGrid.MaxResolution)[0];
        var origin = Numbers("origin", 3, -1e7, 1e7);
        var meanings = Meanings();
        var (width, shades) = open(ImageName());

        var cells = new Occupancy[shades.Length];
        for (var first = 0; first < shades.Length; first += width)
            for (var column = 0; column < width; column++)
                cells[shades.Length - width - first + column] = meanings[shades[first + column]];
        return new(new Pose2(origin[0], origin[1], origin[2]), resolution, width, cells);
    }

    /// <summary>What each shade stands for. The shades between the thresholds are unknown in every mode.</summary>
    private Occupancy[] Meanings()
    {
        var isNegated = Word("negate", "0", "1", "false", "true") is "1" or "true";
        var isRaw = Word("mode", "trinary", "scale", "raw") == "raw";
        var free = Threshold("free_thresh", 0.196);
        var occupied = Threshold("occupied_thresh", double.Max(free, 0.65));
        if (occupied < free)
            throw Error("occupied_thresh", "must not be below free_thresh");
        return [.. Enumerable.Range(0, byte.MaxValue + 1).Select(MeaningOf)];

        Occupancy MeaningOf(int shade)
        {
            var darkness = isNegated ? shade : byte.MaxValue - shade;
            var occupancy = isRaw ? shade / 100.0 : darkness / 255.0;
            var isMarkedUnknown = shade == MapImage.Unknown || (!isRaw && darkness == byte.MaxValue - MapImage.Unknown);
            if (isMarkedUnknown || occupancy > 1)
                return Occupancy.Unknown;
            if (occupancy < free)
                return Occupancy.Free;
            return occupancy >= occupied ? Occupancy.Occupied : Occupancy.Unknown;
        }
    }

    private double Threshold(string key, double usual) => keys.ContainsKey(key) ? Numbers(key, 1, 0, 1)[0] : usual;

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
