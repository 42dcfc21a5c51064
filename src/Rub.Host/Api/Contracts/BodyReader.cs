using System.Collections;
using System.Net;
using System.Text.Json;
using Google.Protobuf;
using Google.Protobuf.Reflection;
using Rub.Actors.Wire;
using Field = Rub.Actors.Wire.Field;

namespace Rub.Host.Api.Contracts;

/// <summary>
/// Reads JSON into a message by its descriptor. Protobuf's own parser has no arrays of arrays, takes numbers in quotes, and
/// does not say where a fault is.
/// </summary>
internal static class BodyReader
{
    private const int LongestQuote = 64;

    private static readonly JsonDocumentOptions Strict = new() { AllowDuplicateProperties = false, MaxDepth = 16 };

    /// <param name="lenient">Skips unknown fields, as a client must.</param>
    /// <exception cref="ProblemException">It is not JSON (400), or not this message (422).</exception>
    public static T Read<T>(ReadOnlyMemory<byte> json, bool lenient = false)
        where T : IMessage, new()
    {
        try
        {
            using var document = JsonDocument.Parse(AsUtf8(json), Strict);
            return (T)Message(document.RootElement, new T().Descriptor, Field.Body, lenient);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw Problem.Of(HttpStatusCode.BadRequest,
                json.IsEmpty ? "the body is empty" : $"the body is not JSON: {error.Message}").ToException();
        }
    }

    /// <summary>Files saved on Windows start with a byte-order mark, and may be UTF-16.</summary>
    private static ReadOnlyMemory<byte> AsUtf8(ReadOnlyMemory<byte> json)
    {
        if (json.Span is not ([0xEF, 0xBB, 0xBF, ..] or [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..]))
            return json;
        using var reader = new StreamReader(new MemoryStream(json.ToArray()));
        return System.Text.Encoding.UTF8.GetBytes(reader.ReadToEnd());
    }

    private static IMessage Message(JsonElement json, MessageDescriptor type, Field at, bool lenient)
    {
        if (type == Vector.Descriptor)
            return Numbers(json, at);
        if (JsonShape.IsId(type))
            return new LandmarkId { Text = Id(json, at) };
        var message = type.Parser.ParseFrom([]);
        if (JsonShape.ItemsOf(type) is { } items)
        {
            Set(message, items, json, at, lenient);
            return message;
        }
        at.Forbid(json.ValueKind != JsonValueKind.Object, "must be an object");
        foreach (var property in json.EnumerateObject())
        {
            var field = Find(type, property);
            if (field is null && !lenient)
                throw at[Shortened(property.Name)].Refuse(
                    $"is not a field; those here are {NamesIn(type)}");
            if (field is not null && property.Value.ValueKind != JsonValueKind.Null)
                Set(message, field, property.Value, at[field.JsonName], lenient);
        }
        return message;
    }

    private static FieldDescriptor? Find(MessageDescriptor type, JsonProperty property) =>
        type.Fields.InDeclarationOrder().FirstOrDefault(field => property.NameEquals(field.JsonName));

    private static string NamesIn(MessageDescriptor type) =>
        string.Join(", ", type.Fields.InDeclarationOrder().Select(field => field.JsonName));

    private static string Shortened(string name) => string.Concat(name.EnumerateRunes().Take(LongestQuote));

    private static void Set(IMessage message, FieldDescriptor field, JsonElement json, Field at, bool lenient)
    {
        if (!field.IsRepeated)
        {
            field.Accessor.SetValue(message, Single(json, field, at, lenient));
            return;
        }
        at.Forbid(json.ValueKind != JsonValueKind.Array, "must be an array");
        var list = (IList)field.Accessor.GetValue(message);
        foreach (var item in json.EnumerateArray())
            list.Add(Single(item, field, at[list.Count], lenient));
    }

    private static object Single(JsonElement json, FieldDescriptor field, Field at, bool lenient) => field.FieldType switch
    {
        FieldType.Message => Message(json, field.MessageType, at, lenient),
        FieldType.Double => IsNumber(json, out var number) ? number : throw at.Refuse("must be a finite number"),
        FieldType.Int32 => (int)Integer(json, at, int.MaxValue),
        FieldType.Int64 => (long)Integer(json, at, 1L << 53),
        FieldType.Bool => json.ValueKind is JsonValueKind.True or JsonValueKind.False
            ? json.GetBoolean()
            : throw at.Refuse("must be true or false"),
        FieldType.String => json.ValueKind == JsonValueKind.String ? json.GetString()! : throw at.Refuse("must be a string"),
        FieldType.Bytes => json.ValueKind == JsonValueKind.String && json.TryGetBytesFromBase64(out var bytes)
            ? UnsafeByteOperations.UnsafeWrap(bytes)
            : throw at.Refuse("must be a string in Base64"),
        _ => throw new NotSupportedException($"{field.FullName} has no JSON form"),
    };

    private static Vector Numbers(JsonElement json, Field at)
    {
        at.Forbid(json.ValueKind != JsonValueKind.Array, "must be an array of numbers");
        var vector = new Vector();
        foreach (var item in json.EnumerateArray())
            vector.Items.Add(
                IsNumber(item, out var number) ? number : throw at[vector.Items.Count].Refuse("must be a finite number"));
        return vector;
    }

    private static bool IsNumber(JsonElement json, out double number)
    {
        number = 0;
        return json.ValueKind == JsonValueKind.Number && json.TryGetDouble(out number) && double.IsFinite(number);
    }

    private static double Integer(JsonElement json, Field at, double most) =>
        IsNumber(json, out var number) && double.IsInteger(number) && double.Abs(number) <= most
            ? number
            : throw at.Refuse($"must be a whole number, at most {most:F0}");

    /// <summary>An integer keeps all its digits, however many; 12.0, as numeric arrays give it, is 12.</summary>
    private static string Id(JsonElement json, Field at) => json.ValueKind switch
    {
        JsonValueKind.String => json.GetString()!,
        JsonValueKind.Number when json.GetRawText() is var text && !text.AsSpan().ContainsAny(".eE") => text,
        JsonValueKind.Number => $"{(long)Integer(json, at, 1L << 53)}",
        _ => throw at.Refuse("must be a string or an integer"),
    };
}
