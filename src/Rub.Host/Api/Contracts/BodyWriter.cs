using System.Buffers;
using System.Collections;
using System.Text.Json;
using Google.Protobuf;
using Rub.Actors.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>Writes a message as the JSON that <see cref="BodyReader"/> reads, on one line.</summary>
internal static class BodyWriter
{
    public static ReadOnlyMemory<byte> Write(IMessage message)
    {
        var buffer = new ArrayBufferWriter<byte>(512);
        using (var writer = new Utf8JsonWriter(buffer))
            Write(writer, message);
        return buffer.WrittenMemory;
    }

    private static void Write(Utf8JsonWriter writer, object value)
    {
        switch (value)
        {
            case double number when double.IsFinite(number):
                writer.WriteNumberValue(number);
                break;
            case double:
                writer.WriteNullValue();
                break;
            case int or long:
                writer.WriteNumberValue(value as int? ?? (long)value);
                break;
            case bool truth:
                writer.WriteBooleanValue(truth);
                break;
            case string text:
                writer.WriteStringValue(text);
                break;
            case ByteString bytes:
                writer.WriteBase64StringValue(bytes.Span);
                break;
            case LandmarkId id:
                writer.WriteStringValue(id.Text);
                break;
            case IList list:
                writer.WriteStartArray();
                foreach (var item in list)
                    Write(writer, item);
                writer.WriteEndArray();
                break;
            case IMessage message when JsonShape.ItemsOf(message.Descriptor) is { } items:
                Write(writer, items.Accessor.GetValue(message));
                break;
            default:
                WriteObject(writer, (IMessage)value);
                break;
        }
    }

    private static void WriteObject(Utf8JsonWriter writer, IMessage message)
    {
        writer.WriteStartObject();
        foreach (var field in message.Descriptor.Fields.InDeclarationOrder())
            if (!field.HasPresence || field.Accessor.HasValue(message))
            {
                writer.WritePropertyName(field.JsonName);
                Write(writer, field.Accessor.GetValue(message));
            }
        writer.WriteEndObject();
    }
}
