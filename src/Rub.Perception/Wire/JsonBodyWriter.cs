using System.Buffers;
using System.Collections;
using System.Text.Json;
using Google.Protobuf;

namespace Rub.Perception.Wire;

/// <summary>The inverse of <see cref="JsonBodyReader"/>. The JSON is on one line.</summary>
internal static class JsonBodyWriter
{
    public static byte[] Write(IMessage body)
    {
        var json = new ArrayBufferWriter<byte>();
        using (var writer = new Utf8JsonWriter(json))
            WriteValue(writer, body);
        return json.WrittenSpan.ToArray();
    }

    private static void WriteObject(Utf8JsonWriter writer, IMessage message)
    {
        writer.WriteStartObject();
        foreach (var field in message.Descriptor.Fields.InDeclarationOrder())
            if (!field.HasPresence || field.Accessor.HasValue(message))
            {
                writer.WritePropertyName(field.JsonName);
                WriteValue(writer, field.Accessor.GetValue(message));
            }
        writer.WriteEndObject();
    }

    private static void WriteValue(Utf8JsonWriter writer, object value)
    {
        switch (value)
        {
            // JSON has no infinity.
            case double number when !double.IsFinite(number):
            case float range when !float.IsFinite(range):
                writer.WriteNullValue();
                break;
            case double number:
                writer.WriteNumberValue(number);
                break;
            case float range:
                writer.WriteNumberValue(range);
                break;
            case int number:
                writer.WriteNumberValue(number);
                break;
            case long number:
                writer.WriteNumberValue(number);
                break;
            case bool flag:
                writer.WriteBooleanValue(flag);
                break;
            case string text:
                writer.WriteStringValue(text);
                break;
            case ByteString bytes:
                writer.WriteBase64StringValue(bytes.Span);
                break;
            case IEnumerable items:
                writer.WriteStartArray();
                foreach (var item in items)
                    WriteValue(writer, item);
                writer.WriteEndArray();
                break;
            case IMessage message when PlainFormOf(message) is { } plain:
                WriteValue(writer, plain);
                break;
            default:
                WriteObject(writer, (IMessage)value);
                break;
        }
    }

    /// <returns>Null for a message that is an object in JSON too.</returns>
    private static object? PlainFormOf(IMessage message) => message switch
    {
        Identifier id => id.Text,
        Ranges ranges => ranges.Items,
        GoalBody goal => goal.HasPlace ? goal.Place : goal.Position,
        ResumeBody { Pose: null } => true,
        _ => null,
    };
}
