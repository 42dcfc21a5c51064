using System.Globalization;
using System.Text;
using System.Text.Json;

namespace Rub.Perception.Formats.Text;

/// <summary>
/// A value in a JSON file that knows its name and line, so that every complaint about it can give both.
/// </summary>
internal sealed class JsonField
{
    private readonly string file, subject, name;
    private readonly int line;
    private readonly Dictionary<string, JsonField> members = [];
    private readonly List<JsonField> items = [];
    private readonly JsonTokenType kind;
    private readonly string text = "";

    private JsonField(string file, string subject, string name, ref Utf8JsonReader reader, LineCounter lines)
    {
        this.file = file;
        this.subject = subject;
        this.name = name;
        kind = reader.TokenType;
        line = lines.At(reader.TokenStartIndex);
        if (kind == JsonTokenType.StartObject)
            while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
            {
                var key = Encoding.UTF8.GetString(reader.ValueSpan);
                reader.Read();
                var member = new JsonField(file, subject, NameOf(key), ref reader, lines);
                if (!members.TryAdd(key, member))
                    throw member.Error("is given twice; keep one");
            }
        else if (kind == JsonTokenType.StartArray)
            while (reader.Read() && reader.TokenType != JsonTokenType.EndArray)
                items.Add(new(file, subject, $"{name}[{items.Count}]", ref reader, lines));
        else
            text = kind == JsonTokenType.String ? Unescaped(ref reader) : Encoding.UTF8.GetString(reader.ValueSpan);
    }

    public IReadOnlyList<JsonField> Items =>
        kind == JsonTokenType.StartArray ? items : throw Error("must be a list in [ ]");

    public bool IsList => kind == JsonTokenType.StartArray;

    public bool Flag =>
        kind is JsonTokenType.True or JsonTokenType.False
            ? kind == JsonTokenType.True
            : throw Error("must be true or false");

    public string Text => kind == JsonTokenType.String && text != "" ? text : throw Error("must be text in quotes");

    /// <summary>Null if it is absent.</summary>
    public JsonField? this[string key] => members.GetValueOrDefault(key);

    /// <summary>Comments and trailing commas are allowed.</summary>
    /// <param name="subject">What the file describes, for messages.</param>
    /// <exception cref="InputException">It is not JSON.</exception>
    public static JsonField Parse(string file, string json, string subject)
    {
        if (string.IsNullOrWhiteSpace(json))
            throw InputException.At(file, 1, $"the file is empty; a {subject} is a JSON object");
        var bytes = Encoding.UTF8.GetBytes(json);
        var reader = new Utf8JsonReader(
            bytes, new() { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true });
        try
        {
            reader.Read();
            var root = new JsonField(file, subject, "", ref reader, new(bytes));
            reader.Read();
            return root;
        }
        catch (JsonException error)
        {
            var number = (int)(error.LineNumber ?? 0);
            var rest =
                json.Split('\n')[number].Skip((int)(error.BytePositionInLine ?? 0))
                    .Where(c => !char.IsControl(c))
                    .Take(20);
            throw InputException.At(file, number + 1,
                $"this is not valid JSON at '{string.Concat(rest)}'; check it, and the commas and quotes before it");
        }
    }

    /// <summary>
    /// Requires an object with no other keys: a misspelt one would silently leave a default in force.
    /// </summary>
    public JsonField With(params string[] keys)
    {
        if (kind != JsonTokenType.StartObject)
            throw Error("must be an object in { }");
        return members.FirstOrDefault(member => !keys.Contains(member.Key)).Value is { } unknown
            ? throw unknown.Error($"is not known; use one of {string.Join(", ", keys)}")
            : this;
    }

    public JsonField Required(string key) =>
        this[key] ?? throw InputException.At(file, line, $"{NameOf(key)} is missing; add it");

    public string OneOf(params string[] words) =>
        kind == JsonTokenType.String && words.Contains(text)
            ? text
            : throw Error($"must be \"{string.Join("\" or \"", words)}\"");

    public double Number(double min, double max)
    {
        if (kind == JsonTokenType.Number)
        {
            var number = double.Parse(text, CultureInfo.InvariantCulture);
            if (number >= min && number <= max)
                return number;
        }
        var complaint = FormattableString.Invariant($"must be a number from {min:0.#########} to {max:0.######}");
        throw Error(kind == JsonTokenType.String ? $"{complaint}, without quotes" : complaint);
    }

    public int Count(int min, int max)
    {
        var number = Number(min, max);
        return double.IsInteger(number) ? (int)number : throw Error("must be a whole number");
    }

    public ImmutableArray<double> Numbers(int count, double min, double max) => Items.Count == count
        ? [.. Items.Select(item => item.Number(min, max))]
        : throw Error($"must have {count} numbers, not {Items.Count}");

    public InputException Error(string complaint) =>
        InputException.At(file, line, $"{(name == "" ? $"the {subject}" : name)} {complaint}");

    private string Unescaped(ref Utf8JsonReader reader)
    {
        try
        {
            return reader.GetString()!;
        }
        catch (InvalidOperationException)
        {
            throw Error("has an escape that is no character");
        }
    }

    private string NameOf(string key) => name == "" ? key : $"{name}.{key}";

    private sealed class LineCounter(byte[] bytes)
    {
        private int offset, line = 1;

        public int At(long position)
        {
            line += bytes.AsSpan(offset..(int)position).Count((byte)'\n');
            offset = (int)position;
            return line;
        }
    }
}
