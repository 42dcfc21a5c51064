using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using Google.Protobuf;
using Rub.Actors.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>JSON has no infinity: it is refused coming in, and is null going out.</summary>
internal sealed class FiniteNumberConverter : JsonConverter<double>
{
    public override double Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        var number = reader.GetDouble();
        return double.IsFinite(number) ? number : throw new JsonException();
    }

    public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options)
    {
        if (double.IsFinite(value))
            writer.WriteNumberValue(value);
        else
            writer.WriteNullValue();
    }
}

/// <summary>A beam with no return is null.</summary>
internal sealed class RangesConverter : JsonConverter<Ranges>
{
    public override Ranges Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        if (reader.TokenType != JsonTokenType.StartArray)
            throw new JsonException();
        var ranges = new Ranges();
        while (reader.Read() && reader.TokenType != JsonTokenType.EndArray)
            ranges.Items.Add(reader.TokenType == JsonTokenType.Null ? float.NaN : (float)reader.GetDouble());
        return ranges;
    }

    public override void Write(Utf8JsonWriter writer, Ranges value, JsonSerializerOptions options)
    {
        writer.WriteStartArray();
        foreach (var range in value.Items)
            if (float.IsFinite(range))
                writer.WriteNumberValue(range);
            else
                writer.WriteNullValue();
        writer.WriteEndArray();
    }
}

/// <summary>12.0, as numeric arrays give it, is 12.</summary>
internal sealed class WholeNumberConverter : JsonConverter<int>
{
    public static long Read(ref Utf8JsonReader reader, long max)
    {
        var number = reader.GetDouble();
        return double.IsInteger(number) && double.Abs(number) <= max ? (long)number : throw new JsonException();
    }

    public override int Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        (int)Read(ref reader, int.MaxValue);

    public override void Write(Utf8JsonWriter writer, int value, JsonSerializerOptions options) =>
        writer.WriteNumberValue(value);
}

/// <summary>A string or an integer, which keeps all its digits, however many.</summary>
internal sealed class IdentifierConverter : JsonConverter<Identifier>
{
    public override Identifier Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        new() { Text = TextOf(ref reader) };

    public override void Write(Utf8JsonWriter writer, Identifier value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value.Text);

    private static string? TextOf(ref Utf8JsonReader reader)
    {
        if (reader.TokenType != JsonTokenType.Number)
            return reader.GetString();
        var isPlainInteger = !reader.ValueSpan.ContainsAny(".eE"u8);
        return isPlainInteger
            ? Encoding.UTF8.GetString(reader.ValueSpan)
            : WholeNumberConverter.Read(ref reader, 1L << 53).ToString(CultureInfo.InvariantCulture);
    }
}

internal sealed class BytesConverter : JsonConverter<ByteString>
{
    public override ByteString Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        UnsafeByteOperations.UnsafeWrap(reader.GetBytesFromBase64());

    public override void Write(Utf8JsonWriter writer, ByteString value, JsonSerializerOptions options) =>
        writer.WriteBase64StringValue(value.Span);
}

/// <summary>An array of numbers, or the name of a place.</summary>
internal sealed class GoalConverter : JsonConverter<GoalBody>
{
    public override GoalBody Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.TokenType == JsonTokenType.String
            ? new GoalBody { Place = reader.GetString() }
            : NestedVector.Read(ref reader, options)!;

    public override void Write(Utf8JsonWriter writer, GoalBody value, JsonSerializerOptions options)
    {
        if (value.HasPlace)
            writer.WriteStringValue(value.Place);
        else
            JsonSerializer.Serialize(writer, Vector.Of(value.Position), options);
    }
}

/// <summary>True, or an object with a pose. False is the same as leaving it out.</summary>
internal sealed class ResumeConverter : JsonConverter<ResumeBody>
{
    private const string Pose = "pose";

    public override ResumeBody? Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        if (reader.TokenType is JsonTokenType.True or JsonTokenType.False)
            return reader.GetBoolean() ? new() : null;
        if (reader.TokenType != JsonTokenType.StartObject)
            throw new JsonException();
        var resume = new ResumeBody();
        while (reader.Read() && reader.TokenType != JsonTokenType.EndObject)
        {
            if (!reader.ValueTextEquals(Pose) || resume.Pose is not null)
                throw new JsonException();
            resume.Pose = NestedVector.Read(ref reader, options);
        }
        return resume;
    }

    public override void Write(Utf8JsonWriter writer, ResumeBody value, JsonSerializerOptions options)
    {
        if (value.Pose is null)
        {
            writer.WriteBooleanValue(true);
            return;
        }
        writer.WriteStartObject();
        writer.WritePropertyName(Pose);
        JsonSerializer.Serialize(writer, value.Pose, options);
        writer.WriteEndObject();
    }
}

/// <summary>An array of numbers in what a converter reads.</summary>
internal static class NestedVector
{
    public static Vector? Read(ref Utf8JsonReader reader, JsonSerializerOptions options)
    {
        try
        {
            return JsonSerializer.Deserialize<Vector>(ref reader, options);
        }
        catch (JsonException)
        {
            // Its path would be taken for one from the body's root.
            throw new JsonException();
        }
    }
}
