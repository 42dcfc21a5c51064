using System.Collections;
using System.Globalization;
using System.Text.Json;
using Google.Protobuf;
using Google.Protobuf.Reflection;

namespace Rub.Perception.Wire;

/// <summary>
/// Reads JSON into the messages of <c>api.proto</c>. Protobuf's own JSON has no arrays of arrays, takes numbers in
/// quotes, and does not say where a fault is. The serialiser would need to generate code, which librub cannot.
/// </summary>
internal static class JsonBodyReader
{
    private const int MaxDepth = 16, MaxQuoteLength = 64;

    // Doubles hold every integer up to here.
    private const long MaxExactInteger = 1L << 53;

    /// <summary>A request may hold no unknown field, where an answer may gain some.</summary>
    public static bool IsRequest(MessageDescriptor type) =>
        type.Name.EndsWith("Body", StringComparison.Ordinal) || type.Name == nameof(Uncertainty);

    /// <param name="bodies">Each field goes to the first of them that has it.</param>
    /// <exception cref="JsonException">It is not JSON.</exception>
    /// <exception cref="ProblemException">It is not these messages; the problem names the field.</exception>
    public static void Read(ReadOnlyMemory<byte> json, params ReadOnlySpan<IMessage> bodies)
    {
        try
        {
            using var document = JsonDocument.Parse(
                json, new() { AllowDuplicateProperties = false, MaxDepth = MaxDepth });
            ReadObject(document.RootElement, Field.Body, bodies);
        }
        catch (InvalidOperationException notText)
        {
            throw new JsonException(notText.Message, notText);
        }
    }

    private static void ReadObject(JsonElement json, Field at, params ReadOnlySpan<IMessage> messages)
    {
        at.Forbid(json.ValueKind != JsonValueKind.Object, "must be an object");
        foreach (var property in json.EnumerateObject())
            if (!TryReadField(property, at, messages) && IsRequest(messages[0].Descriptor))
                throw Unknown(property.Name, at, [.. messages]);
    }

    /// <returns>False if no message has such a field.</returns>
    private static bool TryReadField(JsonProperty property, Field at, ReadOnlySpan<IMessage> messages)
    {
        var name = property.Name;
        foreach (var message in messages)
            foreach (var field in message.Descriptor.Fields.InDeclarationOrder())
                if (field.JsonName == name)
                {
                    ReadField(property.Value, at[name], message, field);
                    return true;
                }
        return false;
    }

    private static void ReadField(JsonElement json, Field at, IMessage message, FieldDescriptor field)
    {
        // Null is the same as leaving a field out.
        if (json.ValueKind == JsonValueKind.Null)
            return;
        if (!field.IsRepeated)
        {
            field.Accessor.SetValue(message, ValueOf(json, at, field));
            return;
        }
        var list = (IList)field.Accessor.GetValue(message);
        foreach (var item in ItemsOf(json, at, "an array"))
            list.Add(ValueOf(item, at[list.Count], field));
    }

    private static ProblemException Unknown(string name, Field at, IMessage[] messages)
    {
        var known = messages.SelectMany(message => message.Descriptor.Fields.InDeclarationOrder());
        return at[string.Concat(name.EnumerateRunes().Take(MaxQuoteLength))]
            .Refuse($"is not a field; those here are {string.Join(", ", known.Select(field => field.JsonName))}");
    }

    private static object? ValueOf(JsonElement json, Field at, FieldDescriptor field) => field.FieldType switch
    {
        FieldType.Message => MessageOf(json, at, field.MessageType),
        FieldType.Double => NumberOf(json) ?? throw at.Refuse("must be a finite number"),
        FieldType.Int32 => (int)WholeNumberOf(json, at, int.MaxValue),
        FieldType.Int64 => WholeNumberOf(json, at, MaxExactInteger),
        FieldType.Bool => BooleanOf(json) ?? throw at.Refuse("must be true or false"),
        FieldType.String => TextOf(json) ?? throw at.Refuse("must be a string"),
        FieldType.Bytes => json.ValueKind == JsonValueKind.String && json.TryGetBytesFromBase64(out var bytes)
            ? UnsafeByteOperations.UnsafeWrap(bytes)
            : throw at.Refuse("must be a string in Base64"),
        _ => throw new NotSupportedException($"{field.FullName} has no form in JSON"),
    };

    private static IMessage? MessageOf(JsonElement json, Field at, MessageDescriptor type)
    {
        switch (type.Name)
        {
            case nameof(Vector):
                return VectorOf(json, at);
            case nameof(Rows):
                return RowsOf(json, at);
            case nameof(Ranges):
                return RangesOf(json) ?? throw at.Refuse("must be an array of numbers, with null for no return");
            case nameof(Identifier):
                return new Identifier { Text = IdOf(json) ?? throw at.Refuse("must be a string or an integer") };
            case nameof(GoalBody):
                return GoalOf(json) ?? throw at.Refuse("must be an array of numbers, or the name of a place");
            case nameof(ResumeBody):
                return ResumeOf(json, at);
            default:
                var message = type.Parser.ParseFrom(ByteString.Empty);
                ReadObject(json, at, message);
                return message;
        }
    }

    private static JsonElement.ArrayEnumerator ItemsOf(JsonElement json, Field at, string wanted) =>
        json.ValueKind == JsonValueKind.Array ? json.EnumerateArray() : throw at.Refuse($"must be {wanted}");

    private static Vector VectorOf(JsonElement json, Field at)
    {
        var vector = new Vector();
        foreach (var item in ItemsOf(json, at, "an array of numbers"))
            vector.Items.Add(NumberOf(item) ?? throw at[vector.Count].Refuse("must be a finite number"));
        return vector;
    }

    private static Rows RowsOf(JsonElement json, Field at)
    {
        var rows = new Rows();
        foreach (var item in ItemsOf(json, at, "an array"))
            rows.Items.Add(VectorOf(item, at[rows.Count]));
        return rows;
    }

    /// <summary>A beam with no return is null.</summary>
    private static Ranges? RangesOf(JsonElement json)
    {
        if (json.ValueKind != JsonValueKind.Array)
            return null;
        var ranges = new Ranges();
        foreach (var item in json.EnumerateArray())
        {
            if (item.ValueKind is not (JsonValueKind.Null or JsonValueKind.Number))
                return null;
            ranges.Items.Add(item.ValueKind == JsonValueKind.Null ? float.NaN : (float)item.GetDouble());
        }
        return ranges;
    }

    private static GoalBody? GoalOf(JsonElement json)
    {
        if (TextOf(json) is { } place)
            return new() { Place = place };
        return IsVector(json) ? (GoalBody)VectorOf(json, Field.Body) : null;
    }

    /// <summary>True, or an object with a pose. False is the same as leaving it out.</summary>
    private static ResumeBody? ResumeOf(JsonElement json, Field at)
    {
        if (BooleanOf(json) is { } resumes)
            return resumes ? new() : null;
        at.Forbid(
            json.ValueKind != JsonValueKind.Object || !json.EnumerateObject().All(IsPose),
            """must be true, or {"pose":[x, y, heading]}""");
        var resume = new ResumeBody();
        ReadObject(json, at, resume);
        return resume;

        static bool IsPose(JsonProperty property) =>
            property.NameEquals("pose") && (property.Value.ValueKind == JsonValueKind.Null || IsVector(property.Value));
    }

    private static bool IsVector(JsonElement json) =>
        json.ValueKind == JsonValueKind.Array && json.EnumerateArray().All(item => NumberOf(item) is not null);

    /// <summary>An integer keeps all its digits, however many.</summary>
    private static string? IdOf(JsonElement json)
    {
        if (json.ValueKind != JsonValueKind.Number)
            return TextOf(json);
        var digits = json.GetRawText();
        return digits.AsSpan().ContainsAny(".eE")
            ? IntegerOf(json, MaxExactInteger)?.ToString(CultureInfo.InvariantCulture)
            : digits;
    }

    private static long WholeNumberOf(JsonElement json, Field at, long max) =>
        IntegerOf(json, max) ?? throw at.Refuse($"must be a whole number, at most {max}");

    /// <summary>12.0, as numeric arrays give it, is 12.</summary>
    private static long? IntegerOf(JsonElement json, long max) =>
        NumberOf(json) is { } number && double.IsInteger(number) && double.Abs(number) <= max ? (long)number : null;

    private static double? NumberOf(JsonElement json) =>
        json.ValueKind == JsonValueKind.Number && json.TryGetDouble(out var number) && double.IsFinite(number)
            ? number
            : null;

    private static bool? BooleanOf(JsonElement json) =>
        json.ValueKind is JsonValueKind.True or JsonValueKind.False ? json.GetBoolean() : null;

    private static string? TextOf(JsonElement json) => json.ValueKind == JsonValueKind.String ? json.GetString() : null;
}
