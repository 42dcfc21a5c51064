using System.Text;
using System.Text.Json.Nodes;
using Google.Protobuf;
using Rub.Native.Abi;
using Rub.Perception.Wire;

namespace Rub.Native.Objects;

/// <summary>A <c>rub_result</c>: a JSON object, and a table that would be slow as JSON.</summary>
internal sealed unsafe class Result : IDisposable
{
    private static readonly Field Path = Field.Body["path"];

    private readonly LentMemory memory = new();
    private readonly Lock gate = new();
    private readonly Dictionary<string, RubMatrix> numbers = [];
    private readonly Dictionary<string, nint> texts = [];
    private readonly byte[] json;
    private readonly Problem? refusal;
    private byte* lentJson;

    public Result(byte[] json) => this.json = json;

    public Result(IMessage answer) => json = JsonBodyWriter.Write(answer);

    /// <summary>Every read fails with the refusal.</summary>
    public Result(Problem refusal)
    {
        json = [];
        this.refusal = refusal;
    }

    private JsonNode Root => field ??= JsonNode.Parse(json)!;

    public Result With(string name, double[,] table)
    {
        numbers[name] = memory.Lend(table);
        return this;
    }

    public byte* Json()
    {
        using var reading = BeginRead();
        if (lentJson is null)
            lentJson = memory.Lend<byte>(json);
        return lentJson;
    }

    public RubMatrix Numbers(string path)
    {
        using var reading = BeginRead();
        if (!numbers.TryGetValue(path, out var matrix))
            numbers[path] = matrix = memory.Lend(TableOf(Required(path), path));
        return matrix;
    }

    public byte* Text(string path)
    {
        using var reading = BeginRead();
        if (texts.TryGetValue(path, out var lent))
            return (byte*)lent;
        if (Required(path) is not JsonValue value || !value.TryGetValue(out string? text))
            throw Path.Refuse($"names '{path}', which is no text");
        return (byte*)(texts[path] = (nint)memory.Lend<byte>(Encoding.UTF8.GetBytes(text)));
    }

    public int Count(string path)
    {
        using var reading = BeginRead();
        if (!TryFind(path, out var node))
            return (int)numbers.GetValueOrDefault(path).Rows;
        return node is null ? 0 : (node as JsonArray ?? throw Path.Refuse($"names '{path}', which is no list")).Count;
    }

    public void Dispose() => memory.Dispose();

    private static double[,] TableOf(JsonNode? node, string path)
    {
        JsonNode?[][] rows = node switch
        {
            JsonArray { Count: 0 } => [],
            JsonArray list when list.All(item => item is JsonArray) =>
                [.. list.Select(row => row!.AsArray().ToArray())],
            JsonArray list => [[.. list]],
            _ => [[node]],
        };
        var table = new double[rows.Length, rows.FirstOrDefault()?.Length ?? 0];
        foreach (var (row, items) in rows.Index())
            for (var column = 0; column < items.Length; column++)
                table[row, column] = NumberOf(items[column])
                    ?? throw Path.Refuse($"names '{path}', which is no numbers");
        return table;
    }

    private static double? NumberOf(JsonNode? node) => node switch
    {
        null => double.NaN,
        JsonValue value when value.TryGetValue(out double number) => number,
        JsonValue value when value.TryGetValue(out bool truth) => truth ? 1 : 0,
        _ => null,
    };

    private Lock.Scope BeginRead() => refusal is null ? gate.EnterScope() : throw refusal.ToException();

    private JsonNode? Required(string path) =>
        TryFind(path, out var node) ? node : throw Path.Refuse($"names '{path}', which the result does not have");

    private bool TryFind(string path, out JsonNode? node)
    {
        node = Root;
        foreach (var part in path.Split('.'))
        {
            if (node is JsonArray list && uint.TryParse(part, out var index) && index < list.Count)
                node = list[(int)index];
            else if (node is not JsonObject members || !members.TryGetPropertyValue(part, out node))
                return false;
        }
        return true;
    }
}
